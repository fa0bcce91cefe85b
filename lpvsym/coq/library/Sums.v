(** Finite sums of real numbers, and the bilinear and quadratic forms made of them. *)

From Coq Require Import Reals Lra Lia.
From Lpvsym Require Import Statement.
Local Open Scope R_scope.

Lemma sum_le n f g : (forall k, (k < n)%nat -> f k <= g k) -> sum n f <= sum n g.
Proof. induction n; simpl; intros H; [lra | apply Rplus_le_compat; auto]. Qed.

Lemma sum_ext n f g : (forall k, (k < n)%nat -> f k = g k) -> sum n f = sum n g.
Proof. induction n; simpl; intros H; [lra | f_equal; auto]. Qed.

Lemma sum_zero n : sum n (fun _ => 0) = 0.
Proof. induction n; simpl; lra. Qed.

Lemma sum_plus n f g : sum n f + sum n g = sum n (fun k => f k + g k).
Proof. induction n; simpl; lra. Qed.

Lemma sum_times_l n c f : c * sum n f = sum n (fun k => c * f k).
Proof. induction n; simpl; lra. Qed.

Lemma sum_times_r n c f : sum n f * c = sum n (fun k => f k * c).
Proof. induction n; simpl; lra. Qed.

Lemma sum_swap m n (f : matrix) :
  sum m (fun i => sum n (fun j => f i j)) = sum n (fun j => sum m (fun i => f i j)).
Proof. induction m; simpl; [now rewrite sum_zero | now rewrite IHm, sum_plus]. Qed.

Lemma sum_nonnegative n f : (forall k, (k < n)%nat -> 0 <= f k) -> 0 <= sum n f.
Proof. intros H. rewrite <- (sum_zero n). now apply sum_le. Qed.

Lemma sum_single n i f :
  (i < n)%nat -> (forall k, k <> i -> f k = 0) -> sum n f = f i.
Proof.
  intros Hi H. induction n; [lia | simpl]. destruct (Nat.eq_dec n i) as [-> | other].
  - rewrite (sum_ext i f (fun _ => 0)), sum_zero; [lra | intros; apply H; lia].
  - rewrite IHn, (H n) by lia. lra.
Qed.

Lemma sum_abs n f : Rabs (sum n f) <= sum n (fun k => Rabs (f k)).
Proof.
  induction n; simpl; [rewrite Rabs_R0; lra |]. pose proof (Rabs_triang (sum n f) (f n)). lra.
Qed.

Lemma term_le_sum n i f : (forall k, 0 <= f k) -> (i < n)%nat -> f i <= sum n f.
Proof.
  intros H. induction 1; simpl.
  - pose proof (sum_nonnegative i f (fun k _ => H k)). lra.
  - specialize (H m). lra.
Qed.

(** Brings each side under one sum, and compares the two term by term. *)
Ltac termwise :=
  repeat (rewrite sum_times_l || rewrite sum_times_r || rewrite sum_plus);
  (apply sum_ext || apply sum_le); intros.

(** Mx *)
Definition image (n : nat) (M : matrix) (x : vector) : vector :=
  fun i => sum n (fun j => M i j * x j).

(** y'Mx *)
Definition bilinear (m n : nat) (M : matrix) (y x : vector) : R :=
  sum m (fun i => sum n (fun j => y i * M i j * x j)).

(** x'Mx *)
Definition quadratic (n : nat) (M : matrix) (x : vector) : R := bilinear n n M x x.

Definition squared_norm (n : nat) (x : vector) : R := sum n (fun i => x i * x i).

Lemma squared_norm_nonnegative n x : 0 <= squared_norm n x.
Proof. apply sum_nonnegative. intros. nra. Qed.

Lemma bilinear_ext m n M N y x :
  (forall i j, (i < m)%nat -> (j < n)%nat -> M i j = N i j) ->
  bilinear m n M y x = bilinear m n N y x.
Proof. intros H. unfold bilinear. do 2 termwise. now rewrite H. Qed.

Lemma bilinear_combination m n M a P b N y x :
  (forall i j, (i < m)%nat -> (j < n)%nat -> M i j = a * P i j + b * N i j) ->
  bilinear m n M y x = a * bilinear m n P y x + b * bilinear m n N y x.
Proof. intros H. unfold bilinear. do 2 termwise. rewrite H by easy. ring. Qed.

Lemma bilinear_sum m n r c (M : nat -> matrix) y x :
  bilinear m n (fun i j => sum r (fun k => c k * M k i j)) y x
  = sum r (fun k => c k * bilinear m n (M k) y x).
Proof.
  induction r; simpl.
  - rewrite (bilinear_combination _ _ _ 0 (M O) 0 (M O)); intros; ring.
  - rewrite <- IHr, <- (Rmult_1_l (bilinear m n (fun i j => sum r _) y x)).
    apply bilinear_combination. intros. ring.
Qed.

Lemma bilinear_transpose m n M y x : bilinear n m (fun j i => M i j) x y = bilinear m n M y x.
Proof. unfold bilinear. rewrite sum_swap. do 2 termwise. ring. Qed.

(** y'(P'N)x = (Py)'Nx *)
Lemma bilinear_product m r n P N y x :
  bilinear m n (fun i j => sum r (fun l => P l i * N l j)) y x = bilinear r n N (image m P y) x.
Proof.
  unfold bilinear, image.
  transitivity (sum m (fun i => sum r (fun l => sum n (fun j => P l i * y i * N l j * x j)))).
  - termwise. rewrite sum_swap. do 2 termwise. ring.
  - rewrite sum_swap. termwise. rewrite sum_swap. do 2 termwise. ring.
Qed.

(** x'(L' diag(d) L)x *)
Lemma quadratic_gram n r d L x :
  quadratic n (fun i j => sum r (fun k => d k * (L k i * L k j))) x
  = sum r (fun k => d k * (image n L x k * image n L x k)).
Proof.
  unfold quadratic. rewrite bilinear_sum. termwise. f_equal. unfold bilinear, image.
  rewrite sum_times_r. do 2 termwise. ring.
Qed.

Lemma quadratic_diagonal n d x :
  quadratic n (fun i j => if Nat.eqb i j then d i else 0) x = sum n (fun i => d i * (x i * x i)).
Proof.
  unfold quadratic, bilinear. apply sum_ext. intros i Hi. rewrite (sum_single n i); trivial.
  - rewrite Nat.eqb_refl. ring.
  - intros j Hj. destruct (Nat.eqb_spec i j); [congruence | ring].
Qed.

(** A diagonally dominant matrix is positive semidefinite. Each sum includes the diagonal entry. *)
Lemma dominant_nonnegative n M x :
  (forall i, (i < n)%nat -> sum n (fun j => Rabs (M i j) + Rabs (M j i)) <= 4 * M i i) ->
  0 <= quadratic n M x.
Proof.
  intros dominant.
  set (rows := sum n (fun i => sum n (fun j => Rabs (M i j) * (x i * x i)))).
  set (columns := sum n (fun i => sum n (fun j => Rabs (M i j) * (x j * x j)))).
  assert (rows + columns <= 4 * sum n (fun i => M i i * (x i * x i))) as off_diagonal.
  { unfold rows, columns. rewrite (sum_swap n n (fun i j => _ * (x j * x j))). termwise.
    rewrite <- !sum_times_r, <- Rmult_plus_distr_r, sum_plus. specialize (dominant k H). nra. }
  enough (4 * sum n (fun i => M i i * (x i * x i)) <= rows + columns + 2 * quadratic n M x) by lra.
  rewrite <- quadratic_diagonal. unfold rows, columns, quadratic, bilinear.
  termwise. rename k into i. termwise. rename k into j.
  pose proof (Rle_0_sqr (x i + x j)). pose proof (Rle_0_sqr (x i - x j)). unfold Rsqr in *.
  destruct (Nat.eqb_spec i j) as [<- | _]; unfold Rabs; destruct Rcase_abs; nra.
Qed.
