(** x' = Mx has a solution from every state: the series of exp(Mt). The theorem of decay does not
    need this. It shows that the solutions of which that theorem speaks are there. *)

From Coq Require Import List Reals Lra Lia.
From Lpvsym Require Import Statement Sums.
Local Open Scope R_scope.

Definition term (a : nat -> R) (k : nat) (t : R) : R := a k * (/ INR (fact k) * t ^ k).

Definition sums_to (a : nat -> R) (f : R -> R) : Prop :=
  forall t, Un_cv (fun N => SP (term a) N t) (f t).

Lemma constant_limit c : Un_cv (fun _ => c) c.
Proof. intros epsilon positive. exists O. intros. now rewrite R_dist_eq. Qed.

(** Coefficients that grow like b^k give a series below that of c exp(br), wherever |t| < r. *)
Lemma converges a c b : (forall k, Rabs (a k) <= c * b ^ k) -> CVN_R (term a).
Proof.
  intros growth r. set (bound k := / INR (fact k) * (b * r) ^ k * c).
  assert (forall k t, Rabs t <= r -> Rabs (term a k t) <= bound k) as below.
  { intros k t near. pose proof (Rinv_0_lt_compat _ (INR_fact_lt_0 k)).
    replace (bound k) with (c * b ^ k * (/ INR (fact k) * r ^ k))
      by (unfold bound; rewrite Rpow_mult_distr; ring).
    unfold term. rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos.
    rewrite Rabs_mult, Rabs_pos_eq, <- RPow_abs by lra.
    apply Rmult_le_compat_l, pow_incr; auto using Rabs_pos, Rlt_le. }
  destruct (exist_exp (b * r)) as [e series]. exists bound, (c * e). split.
  - eapply Un_cv_ext; [| exact (CV_mult _ _ _ _ (constant_limit c) series)].
    intros N. cbv beta. rewrite scal_sum. apply sum_eq. intros k _. symmetry. apply Rabs_pos_eq.
    eapply Rle_trans; [apply Rabs_pos | apply (below k 0)]. rewrite Rabs_R0. left. apply cond_pos.
  - intros k t near. apply below. unfold Boule in near. rewrite Rminus_0_r in near. lra.
Qed.

Definition series a (normal : CVN_R (term a)) : R -> R := SFL (term a) (CVN_R_CVS _ normal).

Lemma series_sums a normal : sums_to a (series a normal).
Proof. intros t. unfold series, SFL. now destruct CVN_R_CVS. Qed.

Lemma series_at_zero a f : sums_to a f -> f 0 = a O.
Proof.
  intros sums. apply (UL_sequence _ _ _ (sums 0)). eapply Un_cv_ext; [| apply constant_limit].
  unfold SP. intros N. induction N; cbn [sum_f_R0]; [| rewrite <- IHN]; unfold term.
  - simpl. field.
  - rewrite pow_i by lia. ring.
Qed.

Lemma term_derivative a k t : derivable_pt_lim (term a (S k)) t (term (fun k => a (S k)) k t).
Proof.
  replace (term _ k t) with (a (S k) * (/ INR (fact (S k)) * (INR (S k) * t ^ k))).
  - apply (derivable_pt_lim_scal (fun s => _ * s ^ S k)).
    apply (derivable_pt_lim_scal (fun s => s ^ S k)), derivable_pt_lim_pow.
  - unfold term. rewrite fact_simpl, mult_INR. field. auto using INR_fact_neq_0, not_0_INR.
Qed.

Lemma series_derivative a f normal t :
  sums_to a f -> derivable_pt_lim f t (series (fun k => a (S k)) normal t).
Proof.
  intros sums. assert (0 < Rabs t + 1) as positive by (pose proof (Rabs_pos t); lra).
  apply (CVU_derivable (fun N => SP (term a) (N + 1)) _ _ _ _ _
    (CVN_CVU _ _ (mkposreal _ positive) (normal _))).
  - intros s _. apply (CV_shift' _ 1 _ (sums s)).
  - intros N s _. rewrite Nat.add_1_r. induction N.
    + rewrite <- Rplus_0_l. apply (derivable_pt_lim_plus (term a 0) (term a 1)), term_derivative.
      apply (derivable_pt_lim_const (term a 0 0)).
    + apply (derivable_pt_lim_plus _ _ _ _ _ IHN (term_derivative a (S N) s)).
  - unfold Boule. simpl. rewrite Rminus_0_r. lra.
Qed.

Lemma combination_sums n c (a : nat -> vector) (f : R -> vector) :
  (forall j, sums_to (fun k => a k j) (fun t => f t j)) ->
  sums_to (fun k => sum n (fun j => c j * a k j)) (fun t => sum n (fun j => c j * f t j)).
Proof.
  intros sums t. induction n; simpl.
  - eapply Un_cv_ext; [| apply constant_limit]. intros N. symmetry. apply sum_eq_R0.
    intros. apply Rmult_0_l.
  - eapply Un_cv_ext;
      [| exact (CV_plus _ _ _ _ IHn (CV_mult _ _ _ _ (constant_limit (c n)) (sums n t)))].
    intros N. unfold SP. rewrite scal_sum, <- plus_sum. apply sum_eq. intros. unfold term. ring.
Qed.

Section Flow.
Variables (n : nat) (M : matrix) (start : vector).

(** M^k times the start *)
Fixpoint power (k : nat) : vector := match k with O => start | S k => image n M (power k) end.

Let size (x : vector) := sum n (fun j => Rabs (x j)).
Let growth := sum n (fun i => size (M i)).

Lemma image_bound x i : Rabs (image n M x i) <= size (M i) * size x.
Proof.
  eapply Rle_trans; [apply sum_abs |]. unfold size at 1. rewrite sum_times_r. apply sum_le.
  intros j Hj. rewrite Rabs_mult. apply Rmult_le_compat_l; [apply Rabs_pos |].
  apply (term_le_sum n j (fun j => Rabs (x j))); auto using Rabs_pos.
Qed.

Lemma size_nonnegative x : 0 <= size x.
Proof. apply sum_nonnegative. auto using Rabs_pos. Qed.

Lemma power_bound k : size (power k) <= size start * growth ^ k.
Proof.
  induction k; simpl; [lra |]. apply Rle_trans with (growth * size (power k)).
  - unfold growth. rewrite sum_times_r. apply sum_le. intros. apply image_bound.
  - assert (0 <= growth) by (apply sum_nonnegative; auto using size_nonnegative). nra.
Qed.

Lemma later_power_bound i k : Rabs (power (S k) i) <= size (M i) * size start * growth ^ k.
Proof.
  eapply Rle_trans; [apply image_bound |]. rewrite Rmult_assoc.
  auto using Rmult_le_compat_l, size_nonnegative, power_bound.
Qed.

Lemma any_power_bound i k :
  Rabs (power k i) <= (Rabs (start i) + size (M i) * size start) * (growth + 1) ^ k.
Proof.
  assert (0 <= growth) by (apply sum_nonnegative; auto using size_nonnegative).
  pose proof (Rabs_pos (start i)).
  pose proof (Rmult_le_pos _ _ (size_nonnegative (M i)) (size_nonnegative start)).
  destruct k; [simpl; lra |]. eapply Rle_trans; [apply later_power_bound |].
  apply Rmult_le_compat; [easy | now apply pow_le | lra |].
  apply Rle_trans with ((growth + 1) ^ k); [apply pow_incr; lra | apply Rle_pow; [lra | lia]].
Qed.

Theorem flow_exists : exists x : R -> vector, (forall i, x 0 i = start i) /\
  forall t i, derivable_pt_lim (fun s => x s i) t (image n M (x t) i).
Proof.
  set (x t i := series (fun k => power k i) (converges _ _ _ (any_power_bound i)) t).
  assert (forall i, sums_to (fun k => power k i) (fun t => x t i)) as sums.
  { intros i. apply series_sums. }
  exists x. split.
  - intros i. apply (series_at_zero _ _ (sums i)).
  - intros t i. pose (normal := converges _ _ _ (later_power_bound i)).
    unfold image. rewrite (UL_sequence _ _ _
      (combination_sums n (M i) power x sums t) (series_sums _ normal t)).
    apply (series_derivative (fun k => power k i)), sums.
Qed.

End Flow.

Lemma continuous_until_any T f : continuity f -> continuous_until T f.
Proof.
  intros continuous t epsilon _ positive.
  destruct (continuous t epsilon positive) as (delta & ? & close). exists delta. split; trivial.
  intros s _ near. destruct (Req_dec t s) as [-> | other]; [| now apply close].
  now rewrite Rminus_diag_eq, Rabs_R0.
Qed.

Theorem frozen_solution d rho K start : in_polytope d rho -> in_box d K ->
  exists x, (forall i, x 0 i = start i) /\ forall T, solution d T (fun _ => rho) (fun _ => K) x.
Proof.
  intros in_range gain.
  destruct (flow_exists (states d) (closed_loop d rho K) start) as (x & ? & moves).
  exists x. split; trivial. intros T. split; [easy | split].
  - intros i _. apply continuous_until_any. intros t. apply derivable_continuous_pt.
    eexists. apply moves.
  - exists nil. intros. apply moves.
Qed.
