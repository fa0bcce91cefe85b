(** A test that x'Mx <= 0 for all x: -(M + M'), less an untrusted LDL', is diagonally dominant. *)

From Coq Require Import Bool List QArith Qabs Qreals Reals Lra.
From Lpvsym Require Import Statement Sums Rationals Factors.
Local Open Scope Q_scope.

Definition is_dominant (n : nat) (M : rational_matrix) : bool :=
  every_index n (fun i => Qle_bool (total n (fun j => Qabs (M i j) +. Qabs (M j i))) (4 * M i i)).

Definition is_nonnegative_by (n : nat) (M : rational_matrix) (proposed : factor) : bool :=
  let rank := length proposed in
  let weights := map fst proposed in
  let d k := nth k weights 0 in
  let L := get (map snd proposed) in
  every_index rank (fun k => Qle_bool 0 (d k)) &&
  is_dominant n (stored n n (fun i j => M i j -. total rank (fun k => d k * (L k i * L k j)))).

Definition is_nonpositive (methods : list method) (n : nat) (M : rational_matrix) : bool :=
  let M := stored n n M in
  let N := stored n n (fun i j => - (M i j +. M j i)) in
  some (fun propose : method => is_nonnegative_by n N (propose n N)) methods.

Local Open Scope R_scope.

Lemma dominant_sound n M x : is_dominant n M = true -> 0 <= quadratic n (real M) x.
Proof.
  intros H. apply dominant_nonnegative. intros i Hi.
  pose proof (le_sound _ _ (every_index_sound _ _ H i Hi)) as row. revert row. to_reals.
  erewrite sum_ext by (intros; to_reals; reflexivity). cbv beta. lra.
Qed.

Lemma nonnegative_sound n M proposed x :
  is_nonnegative_by n M proposed = true -> 0 <= quadratic n (real M) x.
Proof.
  unfold is_nonnegative_by. set (L := get _). set (rank := length _).
  intros [weights residual]%andb_prop. apply (dominant_sound _ _ x) in residual.
  set (d k := Q2R (nth k (map fst proposed) 0%Q)).
  set (gram i j := sum rank (fun k => d k * (real L k i * real L k j))).
  assert (0 <= quadratic n gram x).
  { unfold gram. rewrite quadratic_gram. apply sum_nonnegative. intros k Hk.
    pose proof (le_sound _ _ (every_index_sound _ _ weights k Hk)).
    apply Rmult_le_pos; [unfold d; lra | apply Rle_0_sqr]. }
  unfold quadratic in *. rewrite (bilinear_combination _ _ _ 1 (real M) (-1) gram) in residual.
  - lra.
  - intros. to_reals. erewrite sum_ext by (intros; to_reals; reflexivity).
    unfold gram, d, real. lra.
Qed.

Theorem nonpositive_sound methods n M x :
  is_nonpositive methods n M = true -> quadratic n (real M) x <= 0.
Proof.
  intros [propose H]%some_sound. apply (nonnegative_sound _ _ _ x) in H. unfold quadratic in *.
  rewrite (bilinear_combination _ _ _ (-1) (real M) (-1) (fun j i => real M i j)) in H.
  - rewrite (bilinear_transpose n n (real M)) in H. lra.
  - intros. to_reals. lra.
Qed.
