(** The corners of the polytope. An affine function that is <= 0 at them is so on all of it. *)

From Coq Require Import List QArith Qreals Reals Lra Lia.
From Lpvsym Require Import Statement Sums Rationals.
Import ListNotations.
Local Open Scope R_scope.

Definition ends (rows : table) (k : nat) : list Q :=
  if Qeq_bool (get rows k 0%nat) (get rows k 1%nat) then [get rows k 0%nat]
  else [get rows k 0%nat; get rows k 1%nat].

Definition corners (d : design) : table :=
  match region d with Ranges rows => choices (parameters d) (ends rows) | Vertices rows => rows end.

Definition point (corner : list Q) : vector := fun k => Q2R (nth k corner 0%Q).

Theorem corners_suffice d rho constant slope :
  let f (rho : vector) := constant + sum (parameters d) (fun k => rho k * slope k) in
  (forall corner, In corner (corners d) -> f (point corner) <= 0) ->
  in_polytope d rho -> f rho <= 0.
Proof.
  unfold corners, in_polytope. destruct (region d) as [rows | rows]; intros at_corners inside.
  - destruct (choices_complete (parameters d) (ends rows)
      (fun k a => rho k * slope k <= Q2R a * slope k)) as (corner & listed & greater).
    + intros k Hk. specialize (inside k Hk). change (entry rows) with (real (get rows)) in inside.
      unfold ends, real in *. destruct Qeq_bool eqn:fixed.
      * apply eq_sound in fixed. exists (get rows k 0%nat). split; [now left | right; f_equal; lra].
      * destruct (Rle_dec 0 (slope k)); [exists (get rows k 1%nat) | exists (get rows k 0%nat)];
          (split; [simpl; auto | nra]).
    + eapply Rle_trans; [| exact (at_corners corner listed)]. now apply Rplus_le_compat_l, sum_le.
  - destruct inside as (weight & nonnegative & one & mean).
    apply Rle_trans with (sum (length rows) (fun v =>
      weight v * constant + sum (parameters d) (fun k => weight v * (entry rows v k * slope k)))).
    + right. rewrite <- sum_plus, <- sum_times_r, one, Rmult_1_l, sum_swap. f_equal.
      termwise. rewrite mean by easy. termwise. ring.
    + rewrite <- (sum_zero (length rows)). apply sum_le. intros v Hv.
      rewrite <- sum_times_l. specialize (at_corners _ (nth_In rows [] Hv)).
      specialize (nonnegative v). unfold entry, point in *. nra.
Qed.

Definition has_a_point (d : design) : bool :=
  match region d with
  | Ranges rows =>
      every_index (parameters d) (fun k => Qle_bool (get rows k 0%nat) (get rows k 1%nat))
  | Vertices rows => Nat.ltb 0 (length rows)
  end.

Lemma has_a_point_sound d : has_a_point d = true -> exists rho, in_polytope d rho.
Proof.
  unfold has_a_point, in_polytope. destruct (region d) as [rows | rows]; intros H.
  - exists (fun k => entry rows k 0%nat). intros k Hk.
    split; [lra | apply le_sound, (every_index_sound _ _ H k Hk)].
  - apply Nat.ltb_lt in H. set (weight v := match v with O => 1 | _ => 0 end).
    exists (fun k => sum (length rows) (fun v => weight v * entry rows v k)), weight. repeat split.
    + intros [| v]; simpl; lra.
    + apply (sum_single _ O weight H). now intros [| v].
Qed.
