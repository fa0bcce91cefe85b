"""What keeps a small file from stalling the verifier. It can only refuse, and proves nothing."""
