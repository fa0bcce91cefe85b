(** The definitions of Statement.v mean what they say, on x' = -Kx with K in [-1, 3]. *)

From Coq Require Import List QArith Reals Lra Lia.
From Lpvsym Require Import Statement Lyapunov Existence.
Import ListNotations.

Definition scalar : design := {|
  states := 1; inputs := 1; parameters := 0; region := Ranges [];
  A := [[[0%Q]]]; B := [[[1%Q]]]; lower := [[(-1)%Q]]; upper := [[3%Q]]
|}.

Local Open Scope R_scope.

Lemma allowed rho k : -1 <= k <= 3 -> in_polytope scalar rho /\ in_box scalar (fun _ _ => k).
Proof.
  intros. split; [intros i; simpl; lia |]. intros [| i] [| j]; simpl; try lia.
  unfold entry, Q2R. simpl. lra.
Qed.

Lemma velocity rho k (x : vector) :
  sum 1 (fun j => closed_loop scalar rho (fun _ _ => k) 0%nat j * x j) = - k * x O.
Proof. unfold closed_loop, affine, entry, Q2R. simpl. field. Qed.

(** The gain jumps from 1 to 3 at the time 1, where the state has a kink. *)
Example a_switched_solution T :
  solution scalar T (fun _ _ => 0) (fun t _ _ => if Rle_dec t 1 then 1 else 3)
    (fun t _ => exp (1 - 2 * t - Rabs (t - 1))).
Proof.
  split; [| split].
  - intros. apply allowed. destruct Rle_dec; lra.
  - intros. apply continuous_until_any. reg.
  - exists [1]. intros t [| i] during regular; [intros _ | simpl; lia]. rewrite velocity.
    assert (1 <> t) by (intros <-; apply regular; now left). destruct Rle_dec.
    + apply (derivable_pt_lim_locally_ext (fun s => exp (-1 * s)) _ t 0 1); [lra | |].
      * intros. rewrite Rabs_left by lra. f_equal. ring.
      * rewrite Rabs_left by lra. replace (1 - _ - _) with (-1 * t) by ring.
        apply exponential_derivative.
    + apply (derivable_pt_lim_locally_ext (fun s => exp 2 * exp (-3 * s)) _ t 1 T); [lra | |].
      * intros. rewrite Rabs_pos_eq, <- exp_plus by lra. f_equal. ring.
      * rewrite Rabs_pos_eq by lra. replace (1 - _ - _) with (2 + -3 * t) by ring.
        replace (_ * exp (2 + _)) with (exp 2 * (-3 * exp (-3 * t))) by (rewrite exp_plus; ring).
        apply (derivable_pt_lim_scal (fun s => exp (-3 * s))), exponential_derivative.
Qed.

(** With K = -1 the state grows, so the conclusion of [decay] is false, whatever the overshoot. *)
Example an_unstable_loop_has_no_bound overshoot rate : 0 <= rate ->
  ~ forall T rho K x, solution scalar T rho K x -> forall t, 0 <= t <= T ->
      norm 1 (x t) <= overshoot * exp (- rate * t) * norm 1 (x 0).
Proof.
  intros nonnegative bound. set (T := Rabs overshoot + 1).
  pose proof (Rabs_pos overshoot). pose proof (Rle_abs overshoot).
  assert (solution scalar T (fun _ _ => 0) (fun _ _ _ => -1) (fun t _ => exp (1 * t))) as grows.
  { split; [| split].
    - intros. apply allowed. lra.
    - intros. apply continuous_until_any. reg.
    - exists []. intros t [| i] _ _; [intros _ | simpl; lia]. rewrite velocity.
      replace (- -1) with 1 by ring. apply exponential_derivative. }
  specialize (bound _ _ _ _ grows T ltac:(unfold T; lra)). unfold norm in bound. simpl in bound.
  rewrite !Rplus_0_l, !sqrt_square, !Rmult_1_l, exp_0 in bound by (left; apply exp_pos).
  assert (exp (- rate * T) * exp (rate * T) = 1).
  { rewrite <- exp_plus, <- exp_0. f_equal. ring. }
  pose proof (exp_ineq1_le T). pose proof (exp_ineq1_le (rate * T)).
  pose proof (exp_pos (- rate * T)). assert (0 <= rate * T) by (unfold T; nra).
  assert (exp (- rate * T) <= 1) by nra. unfold T in *. nra.
Qed.
