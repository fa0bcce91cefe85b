(** The Boolean checker, and the proof that what it accepts decays. *)

From Coq Require Import Bool List QArith Qreals Reals Lra.
From Lpvsym Require Import Statement Sums Rationals Factors Definite Robust Polytope.
From Lpvsym Require Import Lyapunov Existence.
Import ListNotations.

(** V = x'Xx, with floor I <= X <= overshoot^2 floor I. Without multipliers, the corners of the
    box are checked. *)
Record evidence := { X : table; floor : Q; multipliers : option table }.

Section Check.
Variables (d : design) (overshoot rate : Q) (e : evidence).
Let n := states d.
Let m := inputs d.
Let P := get (X e).

Local Open Scope Q_scope.

Definition affine_at (terms : list table) (corner : list Q) : rational_matrix := fun i j =>
  get (nth 0 terms []) i j
  +. total (parameters d) (fun k => nth k corner 0 * get (nth (S k) terms []) i j).

Definition middle : rational_matrix := fun i j =>
  (1 # 2) * (get (upper d) i j +. get (lower d) i j).
Definition half : rational_matrix := fun i j =>
  (1 # 2) * (get (upper d) i j -. get (lower d) i j).

(** With K = middle - E, half of V' + 2 rate V is x'Fx + (Yx)'Ex. *)
Definition falls_at (corner : list Q) : bool :=
  let A := affine_at (A d) corner in
  let B := stored n m (affine_at (B d) corner) in
  let loop := stored n n (fun i j => A i j -. total m (fun l => B i l * middle l j)) in
  let F := stored n n (fun i j => total n (fun k => P k i * loop k j) +. rate * P i j) in
  let Y := stored m n (fun l j => total n (fun k => B k l * P k j)) in
  is_robustly_nonpositive m n F Y (stored m n half) (multipliers e).

Definition is_within_overshoot : bool :=
  let ceiling := overshoot * overshoot * floor e in
  is_positive (floor e) && is_positive overshoot &&
  is_nonpositive rounded_or_exact n (fun i j => diagonal (fun _ => floor e) i j -. P i j) &&
  is_nonpositive rounded_or_exact n (fun i j => P i j -. diagonal (fun _ => ceiling) i j).

Definition check : bool :=
  every_entry n n (fun i j => Qeq_bool (P i j) (P j i)) &&
  is_within_overshoot &&
  every falls_at (corners d).

Local Open Scope R_scope.

Lemma affine_at_sound terms corner i j :
  Q2R (affine_at terms corner i j) = affine d terms (point corner) i j.
Proof. unfold affine_at, affine. to_reals. f_equal. termwise. now to_reals. Qed.

Lemma within_overshoot_sound : is_within_overshoot = true ->
  0 < Q2R (floor e) /\ 0 < Q2R overshoot /\ forall x,
    Q2R (floor e) * squared_norm n x <= quadratic n (real P) x
    <= Q2R overshoot * Q2R overshoot * Q2R (floor e) * squared_norm n x.
Proof.
  intros [[[? ?]%andb_prop above]%andb_prop below]%andb_prop.
  do 2 (split; [now apply positive_sound |]). intros x.
  apply (nonpositive_sound _ _ _ x) in above, below.
  set (eye i j := if Nat.eqb i j then 1 else 0).
  replace (squared_norm n x) with (quadratic n eye x).
  2: { unfold eye. rewrite quadratic_diagonal. apply sum_ext. intros. ring. }
  unfold quadratic in *.
  rewrite (bilinear_combination _ _ _ (Q2R (floor e)) eye (-1) (real P)) in above.
  rewrite (bilinear_combination _ _ _ 1 (real P)
    (- (Q2R overshoot * Q2R overshoot * Q2R (floor e))) eye) in below.
  - lra.
  - intros. unfold eye. to_reals. destruct Nat.eqb; to_reals; lra.
  - intros. unfold eye. to_reals. destruct Nat.eqb; lra.
Qed.

(** Half of V' + 2 rate V *)
Definition slope (rho : vector) (K : matrix) (x : vector) : R :=
  bilinear n n (closed_loop d rho K) (image n (real P) x) x + Q2R rate * quadratic n (real P) x.

Lemma falls_at_sound corner K x :
  falls_at corner = true -> in_box d K -> slope (point corner) K x <= 0.
Proof.
  intros passes gain. set (E i j := real middle i j - K i j).
  eapply Rle_trans; [right | apply (robust_sound _ _ _ _ _ _ E x passes)].
  - unfold slope. rewrite <- !bilinear_product. unfold quadratic, bilinear.
    termwise. rename k into i. termwise. rename k into j. to_reals.
    set (B_at := affine d (B d) (point corner)).
    match goal with |- _ * ?whole * _ + _ = _ * (?fixed + _) * _ + _ * ?moving * _ =>
      enough (whole = fixed + moving) as -> by ring end.
    rewrite (sum_ext m _ (fun l => sum n (fun k => real P k i * (B_at k l * E l j)))).
    2: { intros. to_reals. termwise. to_reals. rewrite affine_at_sound. unfold B_at. ring. }
    rewrite (sum_swap m n). termwise. to_reals.
    rewrite <- sum_times_l, <- Rmult_plus_distr_l, affine_at_sound. f_equal.
    rewrite Rplus_assoc. apply Rplus_eq_compat_l.
    assert (forall a b c, b = a + c -> - a = - b + c) as rearranged by (intros; lra).
    apply rearranged. fold m. termwise. to_reals. rewrite affine_at_sound.
    unfold E, B_at, real. ring.
  - intros i j Hi Hj. specialize (gain i j Hi Hj).
    change entry with (fun M => real (get M)) in gain.
    unfold E. to_reals. unfold middle, half, real in *. to_reals. apply Rabs_le. lra.
Qed.

Lemma slope_is_affine K x : exists constant along,
  forall rho, slope rho K x = constant + sum (parameters d) (fun k => rho k * along k).
Proof.
  set (term k i j :=
    entry (nth k (A d) []) i j - sum m (fun l => entry (nth k (B d) []) i l * K l j)).
  set (form M := bilinear n n M (image n (real P) x) x).
  exists (form (term O) + Q2R rate * quadratic n (real P) x), (fun k => form (term (S k))).
  intros rho. unfold slope, form. rewrite <- bilinear_sum.
  rewrite (bilinear_combination _ _ (closed_loop d rho K) 1 (term O)
    1 (fun i j => sum (parameters d) (fun k => rho k * term (S k) i j))); [ring |].
  intros i j _ _. unfold closed_loop, affine, term. fold m.
  erewrite (sum_ext m) by (intros; now rewrite Rmult_plus_distr_r, sum_times_r).
  rewrite <- sum_plus, (sum_swap m).
  assert (forall a b c e f, b = f + e -> a + b - (c + e) = 1 * (a - c) + 1 * f) as rearranged
    by (intros; lra).
  apply rearranged. termwise. rewrite Rmult_minus_distr_l, sum_times_l.
  erewrite (sum_ext m (fun l => _ * _ * _)) by (intros; apply Rmult_assoc). ring.
Qed.

Theorem check_sound : check = true ->
  forall T rho K x, solution d T rho K x -> forall t, 0 <= t <= T ->
    norm n (x t) <= Q2R overshoot * exp (- Q2R rate * t) * norm n (x 0).
Proof.
  intros [[symmetric within]%andb_prop falls]%andb_prop T rho K x solves t.
  destruct (within_overshoot_sound within) as (? & ? & between).
  apply (state_decays d (real P)) with (Q2R (floor e)) rho K; trivial.
  - intros i j Hi Hj. apply eq_sound, (every_entry_sound _ _ _ symmetric i j Hi Hj).
  - intros at_rho gain y in_range boxed. change (slope at_rho gain y <= 0).
    destruct (slope_is_affine gain y) as (constant & along & affine).
    rewrite affine. apply corners_suffice; trivial. intros corner listed. rewrite <- affine.
    apply falls_at_sound; trivial. apply (every_sound _ _ falls _ listed).
Qed.

Definition is_inhabited : bool :=
  has_a_point d && every_entry m n (fun i j => Qle_bool (get (lower d) i j) (get (upper d) i j)).

Theorem inhabited_sound : is_inhabited = true ->
  forall start : vector,
    exists rho K x, (forall i, x 0 i = start i) /\ forall T, solution d T rho K x.
Proof.
  intros [[rho in_range]%has_a_point_sound ordered]%andb_prop start.
  exists (fun _ => rho), (fun _ => entry (lower d)). apply frozen_solution; trivial.
  intros i j Hi Hj. split; [lra | apply le_sound, (every_entry_sound _ _ _ ordered i j Hi Hj)].
Qed.

End Check.
