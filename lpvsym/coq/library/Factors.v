(** Two ways to propose a factor of a symmetric matrix. Neither is trusted, and nothing is proved
    about them: Definite.v checks what they return. *)

From Coq Require Import List QArith.
From Lpvsym Require Import Rationals.
Import ListNotations.

(** Pairs of a weight d and a column l, which stand for the sum of the matrices d l l'. *)
Definition factor := list (Q * list Q).

Definition method := nat -> rational_matrix -> factor.

(** Exact elimination. It serves a singular matrix too, but its numbers grow long. *)
Fixpoint elimination (n : nat) (M : rational_matrix) : factor :=
  match n with
  | O => []
  | S k =>
      let d := / M k k in
      let rest := stored k k (fun i j => Qred (M i j -. d * M k i * M k j)) in
      (d, map (M k) (seq 0 n)) :: elimination k rest
  end.

Local Open Scope Z_scope.

(** The upper triangle [rows], less the product of [column] with itself. *)
Fixpoint deflated (rows : list (list Z)) (column : list Z) : list (list Z) :=
  match rows, column with
  | row :: lower_rows, c :: rest =>
      map (fun '(x, y) => x - c * y) (combine row column) :: deflated lower_rows rest
  | _, _ => []
  end.

(** The columns of the Cholesky factor of an upper triangle, rounded down to integers. *)
Fixpoint integer_cholesky (steps : nat) (rows : list (list Z)) : list (list Z) :=
  match steps, rows with
  | S k, (Zpos pivot :: top) :: lower_rows =>
      let root := Z.sqrt (Zpos pivot) in
      let column := map (fun x => x / root) top in
      (root :: column) :: map (cons 0) (integer_cholesky k (deflated lower_rows column))
  | _, _ => []
  end.

(** Cholesky's method, with entries of so many bits. Rounding leaves less than 2^bits in each entry
    of the scaled matrix, so a multiple of n times that is first added to the diagonal. *)
Definition shifted_cholesky (multiple bits : Z) : method := fun n M =>
  let magnitude i := Z.log2 (Qnum (M i i)) - Z.log2 (Zpos (Qden (M i i))) + 1 in
  let exponent := 2 * bits - fold_right Z.max (magnitude O) (map magnitude (seq 0 n)) in
  let scaled a := Z.shiftl (Qnum a) exponent / Zpos (Qden a) in
  let shift := multiple * Z.shiftl (Z.of_nat n) bits in
  let row i := scaled (M i i) + shift :: map (fun j => scaled (M i j)) (seq (S i) (n - S i)) in
  let weight := Qpower 2 (- exponent) in
  map (fun column => (weight, map inject_Z column)) (integer_cholesky n (map row (seq 0 n))).

(** What is taken from the diagonal is left over to dominate the errors. *)
Definition cholesky : Z -> method := shifted_cholesky (-1).

(** A matrix that has no factor even with more on its diagonal is not worth a costly method. *)
Definition unless_indefinite (costly : method) : method := fun n M =>
  if Nat.ltb (length (shifted_cholesky 2 32 n M)) n then [] else costly n M.

(** For a definite matrix. The first serves up to a condition number of about 10^8. *)
Definition rounded : list method :=
  cholesky 32 :: map unless_indefinite [cholesky 64; cholesky 256; cholesky 1024].

(** For a matrix that may be singular. *)
Definition rounded_or_exact : list method :=
  cholesky 32 :: map unless_indefinite [cholesky 128; elimination].
