# `make` has Coq check the library, and then the theorems of Design.v.
# It compiles every file afresh, and so trusts no compiled file that came with the folder.

COQC = coqc
LIBRARY = Statement Sums Rationals Factors Definite Robust Polytope Lyapunov Existence Checker

.PHONY: all library design clean
.NOTPARALLEL:

all: library design
	@echo "Coq has proved the theorems of Design.v, from the axioms above."

library:
	for name in $(LIBRARY); do $(COQC) -q -noglob -Q . Lpvsym $$name.v || exit 1; done

design:
	$(COQC) -q -noglob -Q . Lpvsym Design.v

clean:
	rm -f *.vo *.vok *.vos .*.aux .lia.cache .nia.cache .nra.cache
