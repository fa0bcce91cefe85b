(** Lyapunov's argument, by the mean value theorem on exp(2 rate t) x'Xx. *)

From Coq Require Import List Reals Lra Lia.
From Lpvsym Require Import Statement Sums.
Local Open Scope R_scope.

Lemma never_rises f f' exceptions : continuity f -> forall a b, a <= b ->
  (forall t, a < t < b -> ~ In t exceptions -> derivable_pt_lim f t (f' t) /\ f' t <= 0) ->
  f b <= f a.
Proof.
  intros continuous. induction exceptions as [| e rest IH]; intros a b ordered falls.
  - destruct ordered as [ordered | ->]; [| lra].
    pose (df t (inside : a < t < b) :=
      exist _ (f' t) (proj1 (falls t inside (@in_nil _ t))) : derivable_pt f t).
    destruct (MVT f id a b df (fun t _ => derivable_pt_id t) ordered) as (c & inside & mean).
    + intros. apply continuous.
    + intros. apply derivable_continuous_pt, derivable_pt_id.
    + rewrite derive_pt_id in mean. change ((b - a) * f' c = (f b - f a) * 1) in mean.
      destruct (falls c inside (@in_nil _ c)). nra.
  - assert (forall u v, a <= u <= v -> v <= b -> ~ u < e < v -> f v <= f u) as piece.
    { intros u v ? ? clear. apply IH; [easy |]. intros t inside regular.
      apply falls; [lra |]. now intros [-> | later]. }
    destruct (Rlt_dec a e), (Rlt_dec e b); try (apply piece; lra).
    apply Rle_trans with (f e); apply piece; lra.
Qed.

(** The nearest time in [0, T]. It extends a solution continuously to all times. *)
Definition clamp (T t : R) : R := Rmax 0 (Rmin T t).

Lemma clamp_inside T t : 0 <= t <= T -> clamp T t = t.
Proof. intros. unfold clamp. now rewrite Rmin_right, Rmax_right. Qed.

Lemma clamp_continuous T f : 0 <= T -> continuous_until T f -> continuity (fun t => f (clamp T t)).
Proof.
  intros ordered continuous t epsilon positive.
  assert (forall s, 0 <= clamp T s <= T) as within.
  { intros s. unfold clamp, Rmax, Rmin. repeat destruct Rle_dec; lra. }
  destruct (continuous _ epsilon (within t) positive) as (delta & ? & close).
  exists delta. split; trivial. intros s [_ near]. apply close; trivial.
  apply Rabs_def2 in near. apply Rabs_def1; unfold clamp, Rmax, Rmin;
    destruct (Rle_dec T s), (Rle_dec T t); repeat destruct Rle_dec; lra.
Qed.

Lemma sum_continuous n (f : R -> vector) :
  (forall k, (k < n)%nat -> continuity (fun t => f t k)) -> continuity (fun t => sum n (f t)).
Proof.
  induction n; simpl; intros H; [now apply continuity_const |].
  apply (continuity_plus (fun t => sum n (f t)) (fun t => f t n)); auto.
Qed.

Lemma sum_derivative n (f : R -> vector) f' t :
  (forall k, (k < n)%nat -> derivable_pt_lim (fun s => f s k) t (f' k)) ->
  derivable_pt_lim (fun s => sum n (f s)) t (sum n f').
Proof.
  induction n; simpl; intros H; [apply derivable_pt_lim_const |].
  apply (derivable_pt_lim_plus (fun s => sum n (f s)) (fun s => f s n)); auto.
Qed.

Lemma quadratic_continuous n X (x : R -> vector) :
  (forall i, (i < n)%nat -> continuity (fun t => x t i)) ->
  continuity (fun t => quadratic n X (x t)).
Proof.
  intros H. apply sum_continuous. intros i Hi. apply sum_continuous. intros j Hj.
  apply (continuity_mult (fun t => x t i * X i j) (fun t => x t j)); auto.
  apply (continuity_mult (fun t => x t i) (fun _ => X i j)); auto. now apply continuity_const.
Qed.

Lemma quadratic_derivative n X (x : R -> vector) v t :
  (forall i, (i < n)%nat -> derivable_pt_lim (fun s => x s i) t (v i)) ->
  derivable_pt_lim (fun s => quadratic n X (x s)) t
    (bilinear n n X v (x t) + bilinear n n X (x t) v).
Proof.
  intros H. unfold quadratic, bilinear. rewrite sum_plus. apply sum_derivative. intros i Hi.
  rewrite sum_plus. apply sum_derivative. intros j Hj.
  apply (derivable_pt_lim_mult (fun s => x s i * X i j) (fun s => x s j)); auto.
  apply (derivable_pt_lim_scal_right (fun s => x s i)); auto.
Qed.

Lemma exponential_derivative a t : derivable_pt_lim (fun s => exp (a * s)) t (a * exp (a * t)).
Proof.
  replace (a * exp (a * t)) with (exp (a * t) * (a * 1)) by ring.
  apply (derivable_pt_lim_comp (fun s => a * s) exp); [| apply derivable_pt_lim_exp].
  apply (derivable_pt_lim_scal id), derivable_pt_lim_id.
Qed.

Section Decay.
Variables (d : design) (X : matrix) (rate : R).
Let n := states d.

Hypothesis symmetric : forall i j, (i < n)%nat -> (j < n)%nat -> X i j = X j i.
Hypothesis falls : forall rho K x, in_polytope d rho -> in_box d K ->
  bilinear n n (closed_loop d rho K) (image n X x) x + rate * quadratic n X x <= 0.

Lemma slope_of_the_form M x :
  bilinear n n X (image n M x) x + bilinear n n X x (image n M x)
  = 2 * bilinear n n M (image n X x) x.
Proof.
  rewrite <- (bilinear_transpose n n X x).
  rewrite (bilinear_ext n n (fun j i => X i j) X) by auto.
  enough (bilinear n n X (image n M x) x = bilinear n n M (image n X x) x) by lra.
  unfold bilinear, image. apply sum_ext. intros i _.
  erewrite sum_ext by (intros; apply Rmult_assoc). rewrite <- sum_times_l, Rmult_comm.
  rewrite sum_times_l. apply sum_ext. intros. ring.
Qed.

Lemma form_decays T rho K x t : solution d T rho K x -> 0 <= t <= T ->
  exp (2 * rate * t) * quadratic n X (x t) <= quadratic n X (x 0).
Proof.
  intros (allowed & continuous & exceptions & moves) during.
  set (y s := x (clamp T s)). set (V s := quadratic n X (y s)).
  set (V' s := 2 * bilinear n n (closed_loop d (rho s) (K s)) (image n X (y s)) (y s)).
  enough (exp (2 * rate * t) * V t <= exp (2 * rate * 0) * V 0) as H.
  { unfold V, y in H. rewrite !clamp_inside, Rmult_0_r, exp_0 in H; lra. }
  apply (never_rises (fun s => exp (2 * rate * s) * V s)
    (fun s => 2 * rate * exp (2 * rate * s) * V s + exp (2 * rate * s) * V' s) exceptions).
  - apply (continuity_mult (fun s => exp (2 * rate * s)) V); [reg |].
    apply quadratic_continuous. intros i Hi.
    apply (clamp_continuous T (fun s => x s i)); [lra | auto].
  - easy.
  - intros s inside regular. split.
    + apply (derivable_pt_lim_mult (fun s => exp (2 * rate * s)) V).
      { apply exponential_derivative. }
      unfold V'. rewrite <- slope_of_the_form. apply quadratic_derivative. intros i Hi.
      unfold y. rewrite (clamp_inside T s) by lra.
      apply (derivable_pt_lim_locally_ext (fun s => x s i) _ s 0 T).
      * lra.
      * intros. now rewrite clamp_inside by lra.
      * apply moves; trivial. lra.
    + destruct (allowed s) as [in_range gain]; [lra |].
      pose proof (falls _ _ (y s) in_range gain). pose proof (exp_pos (2 * rate * s)).
      unfold V, V'. nra.
Qed.

Variables (floor overshoot : R).
Hypothesis floor_positive : 0 < floor.
Hypothesis overshoot_positive : 0 < overshoot.
Hypothesis between : forall x,
  floor * squared_norm n x <= quadratic n X x <= overshoot * overshoot * floor * squared_norm n x.

Theorem state_decays T rho K x t : solution d T rho K x -> 0 <= t <= T ->
  norm n (x t) <= overshoot * exp (- rate * t) * norm n (x 0).
Proof.
  intros solves during. pose proof (form_decays _ _ _ _ _ solves during) as decays.
  pose proof (exp_pos (- rate * t)) as positive. set (e := exp (- rate * t)) in *.
  assert (e * e * exp (2 * rate * t) = 1) as inverse.
  { unfold e. rewrite <- !exp_plus, <- exp_0. f_equal. ring. }
  apply (Rmult_le_compat_l (e * e)) in decays; [| nra].
  rewrite <- Rmult_assoc, inverse in decays.
  rewrite <- (sqrt_square (overshoot * e)) by nra. unfold norm.
  rewrite <- sqrt_mult_alt by apply Rle_0_sqr. apply sqrt_le_1_alt.
  fold (squared_norm n (x t)) (squared_norm n (x 0)). apply (Rmult_le_reg_l floor); trivial.
  destruct (between (x t)) as [now _], (between (x 0)) as [_ start].
  apply (Rmult_le_compat_l (e * e)) in start; [lra | nra].
Qed.

End Decay.
