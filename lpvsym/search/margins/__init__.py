"""How stable a loop is: its poles, its decay rate, and its distance from instability."""
