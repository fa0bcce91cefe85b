(** The definitions on which the theorems of Design.v rest. Nothing else of this library is part
    of what they say. Indices count from 0. *)

From Coq Require Import List QArith Reals.
Import ListNotations.
Local Open Scope R_scope.

(** A design is made of exact rationals. A table is a matrix, listed row by row. *)

Definition table := list (list Q).

Inductive polytope :=
| Ranges (rows : table)    (* for each parameter, a row with its low and its high end *)
| Vertices (rows : table). (* for each vertex, a row with the value of each parameter *)

Record design := {
  states : nat; inputs : nat; parameters : nat;
  region : polytope;
  A : list table; B : list table; (* the constant term, and then a term for each parameter *)
  lower : table; upper : table    (* the box of gains *)
}.

(** No table has an entry too many or too few. *)
Definition sizes_fit (d : design) : Prop :=
  let shape (M : table) := map (@length Q) M in
  let size (rows columns : nat) := repeat columns rows in
  map shape (A d) = repeat (size (states d) (states d)) (S (parameters d)) /\
  map shape (B d) = repeat (size (states d) (inputs d)) (S (parameters d)) /\
  shape (lower d) = size (inputs d) (states d) /\
  shape (upper d) = size (inputs d) (states d) /\
  match region d with
  | Ranges rows => shape rows = size (parameters d) 2%nat
  | Vertices rows => shape rows = size (length rows) (parameters d)
  end.

(** Signals are made of real numbers. [Q2R] is a rational as a real number. *)

Definition vector := nat -> R.
Definition matrix := nat -> nat -> R.

Definition entry (M : table) : matrix := fun i j => Q2R (nth j (nth i M []) 0%Q).

(** f 0 + ... + f (n - 1) *)
Fixpoint sum (n : nat) (f : nat -> R) : R := match n with O => 0 | S k => sum k f + f k end.

Definition norm (n : nat) (x : vector) : R := sqrt (sum n (fun i => x i * x i)).

Definition in_polytope (d : design) (rho : vector) : Prop :=
  match region d with
  | Ranges rows =>
      forall k, (k < parameters d)%nat -> entry rows k 0%nat <= rho k <= entry rows k 1%nat
  | Vertices rows =>
      exists weight, (forall v, 0 <= weight v) /\ sum (length rows) weight = 1 /\
        forall k, (k < parameters d)%nat ->
          rho k = sum (length rows) (fun v => weight v * entry rows v k)
  end.

Definition in_box (d : design) (K : matrix) : Prop :=
  forall i j, (i < inputs d)%nat -> (j < states d)%nat ->
    entry (lower d) i j <= K i j <= entry (upper d) i j.

(** The constant term, plus each parameter times its term. *)
Definition affine (d : design) (terms : list table) (rho : vector) : matrix := fun i j =>
  entry (nth 0 terms []) i j + sum (parameters d) (fun k => rho k * entry (nth (S k) terms []) i j).

(** A(rho) - B(rho) K *)
Definition closed_loop (d : design) (rho : vector) (K : matrix) : matrix := fun i j =>
  affine d (A d) rho i j - sum (inputs d) (fun l => affine d (B d) rho i l * K l j).

Definition continuous_until (T : R) (f : R -> R) : Prop :=
  forall t epsilon, 0 <= t <= T -> 0 < epsilon -> exists delta, 0 < delta /\
    forall s, 0 <= s <= T -> Rabs (s - t) < delta -> Rabs (f s - f t) < epsilon.

(** From time 0 to T, rho(t) is in the polytope and K(t) is in the box, and nothing else is asked
    of them. The state is continuous, and x' = (A(rho) - B(rho) K) x at all but finitely many times.
    [derivable_pt_lim f t y] is the standard library's "f has the derivative y at t". *)
Definition solution (d : design) (T : R)
    (rho : R -> vector) (K : R -> matrix) (x : R -> vector) : Prop :=
  (forall t, 0 <= t <= T -> in_polytope d (rho t) /\ in_box d (K t)) /\
  (forall i, (i < states d)%nat -> continuous_until T (fun t => x t i)) /\
  exists exceptions : list R,
    forall t i, 0 < t < T -> ~ In t exceptions -> (i < states d)%nat ->
      derivable_pt_lim (fun s => x s i) t
        (sum (states d) (fun j => closed_loop d (rho t) (K t) i j * x t j)).
