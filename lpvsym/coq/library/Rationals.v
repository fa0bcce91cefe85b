(** The checker's arithmetic and loops, and what each means in the real numbers. *)

From Coq Require Import List QArith Qabs Qreals Reals Lra Lia.
From Lpvsym Require Import Statement Sums.
Import ListNotations.
Local Open Scope Q_scope.

(** Addition over the least common denominator. That of [Qplus] is the product of the two. *)
Definition add (a b : Q) : Q :=
  match Qnum a, Qnum b with
  | Z0, _ => b
  | _, Z0 => a
  | _, _ =>
      let '(_, (p, q)) := Pos.ggcd (Qden a) (Qden b) in
      (Zpos q * Qnum a + Zpos p * Qnum b) # (q * Qden a)
  end.

Infix "+." := add (at level 50, left associativity).
Notation "a -. b" := (add a (Qopp b)) (at level 50, left associativity).

Fixpoint total (n : nat) (f : nat -> Q) : Q := match n with O => 0 | S k => total k f +. f k end.

Definition rational_matrix := nat -> nat -> Q.

Definition get (M : table) : rational_matrix := fun i j => nth j (nth i M []) 0.

Definition real (M : rational_matrix) : matrix := fun i j => Q2R (M i j).

(** The same matrix, with each entry computed once. *)
Definition stored (m n : nat) (M : rational_matrix) : rational_matrix :=
  get (map (fun i => map (M i) (seq 0 n)) (seq 0 m)).

Definition diagonal (d : nat -> Q) : rational_matrix := fun i j => if Nat.eqb i j then d i else 0.

(** [vm_compute] evaluates every argument, so only an [if] stops a loop early. *)
Fixpoint every {T} (test : T -> bool) (items : list T) : bool :=
  match items with [] => true | item :: rest => if test item then every test rest else false end.

Fixpoint some {T} (test : T -> bool) (items : list T) : bool :=
  match items with [] => false | item :: rest => if test item then true else some test rest end.

Definition every_index (n : nat) (test : nat -> bool) : bool := every test (seq 0 n).

Definition every_entry (m n : nat) (test : nat -> nat -> bool) : bool :=
  every_index m (fun i => every_index n (test i)).

Definition is_positive (a : Q) : bool := negb (Qle_bool a 0).

(** All lists that have one of [options k] at each place k < n. *)
Fixpoint choices (n : nat) (options : nat -> list Q) : list (list Q) :=
  match n with
  | O => [[]]
  | S k =>
      let tails := choices k (fun i => options (S i)) in
      flat_map (fun head => map (cons head) tails) (options O)
  end.

Local Open Scope R_scope.

Lemma add_plus a b : (a +. b == a + b)%Q.
Proof.
  destruct a as [a c], b as [b d]. unfold add, Qeq, Qplus. cbn [Qnum Qden].
  pose proof (Pos.ggcd_correct_divisors c d) as divisors.
  destruct (Pos.ggcd c d) as [g [p q]], divisors as [-> ->].
  destruct a, b; cbn [Qnum Qden]; rewrite !Pos2Z.inj_mul; ring.
Qed.

Lemma Q2R_add a b : Q2R (a +. b) = Q2R a + Q2R b.
Proof. rewrite <- Q2R_plus. apply Qeq_eqR, add_plus. Qed.

Lemma Q2R_total n f : Q2R (total n f) = sum n (fun k => Q2R (f k)).
Proof. induction n; simpl; [lra | now rewrite Q2R_add, IHn]. Qed.

Lemma Q2R_abs a : Q2R (Qabs a) = Rabs (Q2R a).
Proof.
  apply Qabs_case; intros H; apply Qle_Rle in H; rewrite ?Q2R_opp;
    unfold Rabs; destruct Rcase_abs; lra.
Qed.

Lemma Q2R_diagonal d i j : Q2R (diagonal d i j) = if Nat.eqb i j then Q2R (d i) else 0.
Proof. unfold diagonal. destruct Nat.eqb; lra. Qed.

#[export] Hint Rewrite Q2R_add Q2R_mult Q2R_opp Q2R_total Q2R_abs Q2R_diagonal : real.

Lemma le_sound a b : Qle_bool a b = true -> Q2R a <= Q2R b.
Proof. intros H. now apply Qle_Rle, Qle_bool_iff. Qed.

Lemma eq_sound a b : Qeq_bool a b = true -> Q2R a = Q2R b.
Proof. intros H. now apply Qeq_eqR, Qeq_bool_iff. Qed.

Lemma positive_sound a : is_positive a = true -> 0 < Q2R a.
Proof.
  unfold is_positive. intros H. replace 0 with (Q2R 0) by lra. apply Qlt_Rlt, Qnot_le_lt.
  intros le%Qle_bool_iff. now rewrite le in H.
Qed.

Lemma nth_tabulated {T} (f : nat -> T) n i default :
  (i < n)%nat -> nth i (map f (seq 0 n)) default = f i.
Proof.
  intros H. rewrite (nth_indep _ _ (f O)) by now rewrite map_length, seq_length.
  now rewrite map_nth, seq_nth.
Qed.

Lemma stored_entry m n M i j : (i < m)%nat -> (j < n)%nat -> stored m n M i j = M i j.
Proof. intros. unfold stored, get. now rewrite !nth_tabulated. Qed.

(** Turns each operation on rationals into that on real numbers. *)
Ltac to_reals :=
  unfold real; repeat ((rewrite stored_entry by assumption) || autorewrite with real).

Lemma every_sound {T} (test : T -> bool) items :
  every test items = true -> forall item, In item items -> test item = true.
Proof.
  induction items as [| first rest]; simpl; [easy |].
  destruct (test first) eqn:passes; [| easy]. intros H item [<- | later]; auto.
Qed.

Lemma some_sound {T} (test : T -> bool) items :
  some test items = true -> exists item, test item = true.
Proof. induction items as [| first rest]; simpl; [easy |]. destruct (test first) eqn:H; eauto. Qed.

Lemma every_index_sound n test :
  every_index n test = true -> forall i, (i < n)%nat -> test i = true.
Proof. intros H i Hi. apply (every_sound _ _ H), in_seq. lia. Qed.

Lemma every_entry_sound m n test :
  every_entry m n test = true -> forall i j, (i < m)%nat -> (j < n)%nat -> test i j = true.
Proof. intros H i j Hi. apply every_index_sound, (every_index_sound _ _ H i Hi). Qed.

Lemma choices_complete n : forall options (good : nat -> Q -> Prop),
  (forall k, (k < n)%nat -> exists a, In a (options k) /\ good k a) ->
  exists c, In c (choices n options) /\ forall k, (k < n)%nat -> good k (nth k c 0%Q).
Proof.
  induction n; intros options good H.
  - exists []. split; [now left | lia].
  - destruct (H O) as (head & listed & good_head); [lia |].
    destruct (IHn (fun k => options (S k)) (fun k => good (S k))) as (tail & chosen & good_tail).
    { intros. apply H. lia. }
    exists (head :: tail). split.
    + apply in_flat_map. exists head. auto using in_map.
    + intros [| k] Hk; [easy | apply good_tail; lia].
Qed.
