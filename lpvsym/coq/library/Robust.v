(** A test that x'Fx + (Yx)'Ex <= 0 for all x, and every m x n matrix E with |E| <= H entry by
    entry. The worst E gives the sum of H_ij |y_i| |x_j|, with y = Yx. That is bounded by the
    corners whose signs have rank one, or by the multipliers of the S-procedure. *)

From Coq Require Import Bool List QArith Qreals Reals Lra Lia.
From Lpvsym Require Import Statement Sums Rationals Factors Definite.
Import ListNotations.

Section Robust.
Variables (m n : nat) (F Y H : rational_matrix).

Local Open Scope Q_scope.

(** A row or a column of zeros needs only one sign. *)
Definition signs (size : nat) (line : nat -> Q) : list Q :=
  if every_index size (fun k => Qeq_bool (line k) 0) then [1] else [1; -1].

(** So does the first row, as the signs (-s, -t) give the same corner as (s, t). *)
Definition row_signs (i : nat) : list Q := match i with O => [1] | _ => signs n (H i) end.

Definition column_signs (j : nat) : list Q := signs m (fun i => H i j).

Definition by_corners : bool :=
  every (fun s =>
    let G := stored n n (fun i j => total m (fun l => Y l i * (nth l s 0 * H l j))) in
    every (fun t => is_nonpositive rounded n (fun i j => F i j +. nth j t 0 * G i j))
      (choices n column_signs))
    (choices m row_signs).

Definition by_multipliers (W : rational_matrix) : bool :=
  let on_x j := total m (fun l => W l j * (H l j * H l j)) in
  let on_y := map (fun l => total n (fun j => / W l j)) (seq 0 m) in
  every_entry m n (fun l j => is_positive (W l j)) &&
  is_nonpositive rounded n (fun i j =>
    F i j +. (1 # 2) * (diagonal on_x i j +. total m (fun l => nth l on_y 0 * (Y l i * Y l j)))).

Definition is_robustly_nonpositive (multipliers : option table) : bool :=
  match multipliers with None => by_corners | Some W => by_multipliers (get W) end.

Local Open Scope R_scope.

Definition worst (y x : vector) : R :=
  bilinear m n (real H) (fun i => Rabs (y i)) (fun j => Rabs (x j)).

Lemma signs_complete size line z : exists s, In s (signs size line) /\
  forall k, (k < size)%nat -> Q2R (line k) * (Q2R s * z) = Q2R (line k) * Rabs z.
Proof.
  unfold signs. destruct every_index eqn:zeros.
  - exists 1%Q. split; [now left |]. intros k Hk.
    rewrite (eq_sound _ _ (every_index_sound _ _ zeros k Hk)). lra.
  - unfold Rabs. destruct Rcase_abs; [exists (-1)%Q | exists 1%Q];
      (split; [simpl; auto | intros; f_equal; unfold Q2R; simpl; lra]).
Qed.

Lemma worst_at_a_corner y x : exists s t,
  In s (choices m row_signs) /\ In t (choices n column_signs) /\
  worst y x = bilinear m n (fun i j => Q2R (nth i s 0%Q) * real H i j * Q2R (nth j t 0%Q)) y x.
Proof.
  assert (exists flip, (flip = 1 \/ flip = -1) /\ 0 <= flip * y O) as (flip & unit & first).
  { destruct (Rle_dec 0 (y O)); [exists 1 | exists (-1)]; lra. }
  assert (forall z, Rabs (flip * z) = Rabs z) as same_size.
  { intros z. unfold Rabs. destruct unit; subst; repeat destruct Rcase_abs; lra. }
  destruct (choices_complete m row_signs (fun i s => forall j, (j < n)%nat ->
    real H i j * (Q2R s * (flip * y i)) = real H i j * Rabs (flip * y i))) as (s & Hs & rows).
  { intros [| i] _; [| apply signs_complete]. exists 1%Q. split; [now left |].
    intros. rewrite Rabs_pos_eq by easy. f_equal. unfold Q2R; simpl; lra. }
  destruct (choices_complete n column_signs (fun j t => forall i, (i < m)%nat ->
    real H i j * (Q2R t * (flip * x j)) = real H i j * Rabs (flip * x j))) as (t & Ht & columns).
  { intros j _. apply (signs_complete m (fun i => H i j)). }
  exists s, t. repeat split; trivial. unfold worst, bilinear.
  apply sum_ext. intros i Hi. apply sum_ext. intros j Hj.
  specialize (rows i Hi j Hj). specialize (columns j Hj i Hi). rewrite same_size in *.
  rewrite Rmult_assoc, <- columns, <- Rmult_assoc, (Rmult_comm (Rabs _)), <- rows.
  destruct unit; subst; ring.
Qed.

Lemma corners_sound x :
  by_corners = true -> quadratic n (real F) x + worst (image n (real Y) x) x <= 0.
Proof.
  intros passes. destruct (worst_at_a_corner (image n (real Y) x) x) as (s & t & Hs & Ht & ->).
  pose proof (every_sound _ _ (every_sound _ _ passes s Hs) t Ht) as corner. cbv beta in corner.
  apply (nonpositive_sound _ _ _ x) in corner. rewrite <- bilinear_product.
  eapply Rle_trans; [right | exact corner]. unfold quadratic, bilinear.
  do 2 termwise. to_reals. rewrite <- Rmult_plus_distr_r, <- Rmult_plus_distr_l.
  do 3 f_equal. termwise. to_reals. ring.
Qed.

Lemma young w h y x :
  0 < w -> Rabs y * h * Rabs x <= / 2 * (w * (h * h) * (x * x)) + / 2 * (/ w * (y * y)).
Proof.
  intros positive. fold (Rsqr x) (Rsqr y). rewrite (Rsqr_abs x), (Rsqr_abs y).
  assert (0 <= / w * Rsqr (w * h * Rabs x - Rabs y)) as square.
  { apply Rmult_le_pos; [left; now apply Rinv_0_lt_compat | apply Rle_0_sqr]. }
  replace (/ w * Rsqr (w * h * Rabs x - Rabs y))
    with (w * (h * h) * Rsqr (Rabs x) + / w * Rsqr (Rabs y) - 2 * (Rabs y * h * Rabs x)) in square
    by (unfold Rsqr; field; lra).
  lra.
Qed.

Lemma multipliers_sound W x :
  by_multipliers W = true -> quadratic n (real F) x + worst (image n (real Y) x) x <= 0.
Proof.
  intros [signs bound]%andb_prop. apply (nonpositive_sound _ _ _ x) in bound.
  assert (forall l j, (l < m)%nat -> (j < n)%nat -> 0 < real W l j) as positive.
  { intros l j Hl Hj. apply positive_sound, (every_entry_sound _ _ _ signs l j Hl Hj). }
  set (on_x j := sum m (fun l => real W l j * (real H l j * real H l j))).
  set (on_y l := sum n (fun j => / real W l j)).
  set (D i j := if Nat.eqb i j then on_x i else 0).
  set (G i j := sum m (fun l => on_y l * (real Y l i * real Y l j))).
  assert (worst (image n (real Y) x) x <= / 2 * quadratic n D x + / 2 * quadratic n G x) as split.
  { unfold D, G. rewrite quadratic_diagonal, quadratic_gram. generalize (image n (real Y) x).
    intros y. unfold on_x, on_y, worst, bilinear.
    erewrite (sum_ext n) by (intros; apply sum_times_r). rewrite (sum_swap n m).
    do 2 termwise. now apply young, positive. }
  unfold quadratic in *.
  rewrite (bilinear_combination _ _ _ 1 (real F) (/ 2) (fun i j => D i j + G i j)) in bound.
  - rewrite (bilinear_combination _ _ (fun i j => D i j + G i j) 1 D 1 G) in bound; intros; lra.
  - intros i j Hi Hj. to_reals. rewrite Rmult_1_l. f_equal. f_equal; [lra |]. f_equal.
    + unfold D, on_x. destruct Nat.eqb; trivial. termwise. now to_reals.
    + apply sum_ext. intros l Hl. rewrite nth_tabulated by easy. to_reals. f_equal.
      apply sum_ext. intros k Hk. apply Q2R_inv. intros zero%Qeq_eqR.
      specialize (positive l k Hl Hk). unfold real in positive. lra.
Qed.

Theorem robust_sound multipliers E x :
  is_robustly_nonpositive multipliers = true ->
  (forall i j, (i < m)%nat -> (j < n)%nat -> Rabs (E i j) <= real H i j) ->
  quadratic n (real F) x + bilinear m n E (image n (real Y) x) x <= 0.
Proof.
  intros passes within.
  apply Rle_trans with (quadratic n (real F) x + worst (image n (real Y) x) x).
  - apply Rplus_le_compat_l, sum_le. intros i Hi. apply sum_le. intros j Hj.
    eapply Rle_trans; [apply Rle_abs |]. rewrite !Rabs_mult.
    auto using Rmult_le_compat_r, Rmult_le_compat_l, Rabs_pos.
  - destruct multipliers; [eapply multipliers_sound | apply corners_sound]; exact passes.
Qed.

End Robust.
