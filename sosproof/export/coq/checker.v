(** A fact gives the sign of a polynomial. *)

Inductive sign := Zero | Nonnegative | Positive.
Definition has s x := match s with Zero => x = 0 | Nonnegative => 0 <= x | Positive => 0 < x end.
Definition fact := (sign * poly)%type.
Definition true_at env (f : fact) := has (fst f) (poly_at env (snd f)).
Definition sign_plus s t :=
  match s, t with
  | Positive, _ | _, Positive => Positive | Zero, Zero => Zero | _, _ => Nonnegative
  end.
Definition sign_times s t :=
  match s, t with
  | Zero, _ | _, Zero => Zero | Positive, Positive => Positive | _, _ => Nonnegative
  end.
Definition weakest s t :=
  match s, t with Zero, Zero => Zero | Positive, Positive => Positive | _, _ => Nonnegative end.
Definition implies s t :=
  match s, t with _, Nonnegative | Zero, Zero | Positive, Positive => true | _, _ => false end.
Definition impossible (f : fact) :=
  match f with
  | (_, Over (Pc (Zneg _)) _) | (Zero, Over (Pc (Zpos _)) _) | (Positive, Over (Pc Z0) _) => true
  | _ => false
  end.

Lemma has_nonnegative s x : has s x -> 0 <= x.
Proof. destruct s; simpl; [intros ->; apply Rle_refl | trivial | apply Rlt_le]. Qed.
Lemma has_plus s t x y : has s x -> has t y -> has (sign_plus s t) (x + y).
Proof.
  destruct s, t; simpl; intros; subst; rewrite ?Rplus_0_l, ?Rplus_0_r;
    auto using Rplus_le_le_0_compat, Rplus_le_lt_0_compat, Rplus_lt_le_0_compat, Rplus_lt_0_compat.
Qed.
Lemma has_times s t x y : has s x -> has t y -> has (sign_times s t) (x * y).
Proof.
  destruct s, t; simpl; intros; subst; rewrite ?Rmult_0_l, ?Rmult_0_r;
    auto using Rmult_le_pos, Rmult_lt_0_compat, Rlt_le.
Qed.
Lemma has_quotient s x y : 0 < y -> has s (y * x) -> has s x.
Proof.
  intros Hy H; replace x with (/ y * (y * x)) by (field; now apply Rgt_not_eq).
  generalize (has_times Positive s _ _ (Rinv_0_lt_compat _ Hy) H); now destruct s.
Qed.
Lemma has_weakest s t x : has s x \/ has t x -> has (weakest s t) x.
Proof. intros [H|H]; generalize (has_nonnegative _ _ H); now destruct s, t. Qed.
Lemma has_implied s t x : implies s t = true -> has s x -> has t x.
Proof. intros E H; generalize (has_nonnegative _ _ H); now destruct s, t. Qed.
Lemma ratio_pos c d : 0 < IZR (Zpos c) / IZR (Zpos d).
Proof. apply Rdiv_lt_0_compat; apply positive_pos. Qed.
Lemma impossible_ok env f : impossible f = true -> ~ true_at env f.
Proof.
  destruct f as [s [[[|c|c]| |] d]]; unfold true_at; simpl; try now destruct s.
  - destruct s; try discriminate; intros _; unfold Rdiv; rewrite Rmult_0_l; apply Rlt_irrefl.
  - destruct s; try discriminate; intros _; apply Rgt_not_eq, ratio_pos.
  - intros _ H; apply has_nonnegative in H; revert H; apply Rlt_not_le.
    rewrite IZR_NEG, Ropp_div; apply Ropp_lt_gt_0_contravar, ratio_pos.
Qed.

Definition fact_of (c : claim) : option fact :=
  let (a, r, b) := c in do p <- expand a; do q <- expand b;
  Some match r with
  | Ge => (Nonnegative, minus p q) | Gt => (Positive, minus p q)
  | Le => (Nonnegative, minus q p) | Lt => (Positive, minus q p)
  | Eq => (Zero, minus p q) | Ne => (Positive, squared (minus p q))
  end.

Lemma slack_le x y : 0 <= y - x <-> x <= y.
Proof.
  split; intro H; [apply (Rplus_le_reg_r (- x)) | apply (Rplus_le_compat_r (- x)) in H];
    now rewrite Rplus_opp_r in *.
Qed.
Lemma slack_lt x y : 0 < y - x <-> x < y.
Proof. split; [apply Rminus_gt_0_lt | apply Rlt_Rminus]. Qed.
Lemma fact_of_ok env c f : fact_of c = Some f -> true_at env f <-> holds env c.
Proof.
  destruct c as [a r b]; unfold fact_of, true_at.
  destruct (expand a) eqn:A, (expand b) eqn:B; intros [= <-].
  destruct r; cbn [fst snd has holds];
    rewrite ?squared_ok, minus_ok, (expand_ok _ _ _ A), (expand_ok _ _ _ B).
  - rewrite slack_le; split; [apply Rle_ge | apply Rge_le].
  - apply slack_lt. - apply slack_le. - apply slack_lt.
  - split; [apply Rminus_diag_uniq | apply Rminus_diag_eq].
  - split; intro H; [|now apply Rsqr_pos_lt, Rminus_eq_contra].
    now apply Rminus_not_eq, Rsqr_gt_0_0.
Qed.

(** Proofs. Facts are numbered, and `Have` and `Cases` say which number a new one gets. *)

Inductive proof :=
| Fact (k : positive)
| Constant (e : expr)
| Square (e : expr)
| Plus (a b : proof)
| Times (a b : proof)
| Multiple (e : expr) (a : proof)
| Antisymmetry (a b : proof)
| Divide (a b : proof) (quotient : expr)
| Absurd (a : proof) (c : claim)
| Cases (k : positive) (c : claim) (if_so if_not : proof)
| Have (k : positive) (a rest : proof).

Definition facts := PositiveMap.t fact.
Definition all_true env (known : facts) :=
  forall k f, PositiveMap.find k known = Some f -> true_at env f.

Fixpoint run (known : facts) (a : proof) : option fact :=
  match a with
  | Fact k => PositiveMap.find k known
  | Constant e =>
    match expand e with
    | Some (Over (Pc (Zpos c)) d) => Some (Positive, Over (Pc (Zpos c)) d)
    | Some (Over (Pc Z0) _) => Some (Zero, number 0)
    | _ => None
    end
  | Square e => do p <- expand e; Some (Nonnegative, squared p)
  | Plus a b => do (s, p) <- run known a; do (t, q) <- run known b; Some (sign_plus s t, plus p q)
  | Times a b =>
    do (s, p) <- run known a; do (t, q) <- run known b; Some (sign_times s t, times p q)
  | Multiple e a =>
    do (s, p) <- run known a; do q <- expand e;
    match s with Zero => Some (Zero, times p q) | _ => None end
  | Antisymmetry a b =>
    do (_, p) <- run known a; do (_, q) <- run known b;
    if same q (negated p) then Some (Zero, p) else None
  | Divide a b e =>
    do (s, p) <- run known a; do (t, q) <- run known b; do r <- expand e;
    match t with Positive => if same p (times q r) then Some (s, r) else None | _ => None end
  | Absurd a c => do f <- run known a; if impossible f then fact_of c else None
  | Cases k c a b =>
    do f <- fact_of c; do g <- fact_of (opposite c);
    do (s, p) <- run (PositiveMap.add k f known) a; do (t, q) <- run (PositiveMap.add k g known) b;
    if same p q then Some (weakest s t, p) else None
  | Have k a rest => do f <- run known a; run (PositiveMap.add k f known) rest
  end.

Lemma all_true_add env known k f :
  all_true env known -> true_at env f -> all_true env (PositiveMap.add k f known).
Proof.
  intros K F j g; rewrite PositiveMapAdditionalFacts.gsspec.
  destruct (PositiveMap.E.eq_dec j k); [now intros [= <-] | apply K].
Qed.

Lemma run_ok env a : forall known f, all_true env known -> run known a = Some f -> true_at env f.
Proof.
  induction a; cbn [run]; intros known f K H; succeeded;
    repeat match goal with
    | IH : forall _ _, _ -> run _ ?a = _ -> _, H : run known ?a = _ |- _ => apply (IH _ _ K) in H
    | H : same _ _ = true |- _ => apply (same_ok env) in H
    end; unfold true_at in * |-; try unfold true_at at 1; cbn [fst snd] in *.
  - exact (K _ _ H).
  - apply number_ok.
  - apply ratio_pos.
  - rewrite squared_ok; apply Rle_0_sqr.
  - rewrite plus_ok; now apply has_plus.
  - rewrite times_ok; now apply has_times.
  - rewrite times_ok, Heqo; apply Rmult_0_l.
  - apply has_nonnegative in Heqo, Heqo0; rewrite Heqb, negated_ok in Heqo0.
    apply Rle_antisym; [apply Ropp_le_cancel; now rewrite Ropp_0 | trivial].
  - rewrite Heqb, times_ok in Heqo; exact (has_quotient _ _ _ Heqo0 Heqo).
  - now destruct (impossible_ok env _ Heqb).
  - apply has_weakest; destruct (either env c) as [C|C]; [left | right; rewrite Heqb].
    + refine (IHa1 _ _ _ Heqo1); now apply all_true_add, (fact_of_ok _ _ _ Heqo).
    + refine (IHa2 _ _ _ Heqo2); now apply all_true_add, (fact_of_ok _ _ _ Heqo0).
  - refine (IHa2 _ _ _ H); now apply all_true_add.
Qed.

(** The check: from numbered hypotheses, through numbered steps, to each goal. *)

Inductive step := Step (k : positive) (a : proof).
Inductive given := Given (k : positive) (c : claim).
Inductive goal := Goal (c : claim) (a : proof).

Definition reaches known (g : goal) : bool :=
  let (c, a) := g in
  match run known a, fact_of c with
  | Some (s, p), Some (t, q) => implies s t && same p q
  | _, _ => false
  end.
Fixpoint replay known (steps : list step) (goals : list goal) : bool :=
  match steps with
  | [] => forallb (reaches known) goals
  | Step k a :: rest =>
    match run known a with Some f => replay (PositiveMap.add k f known) rest goals | _ => false end
  end.
Fixpoint check_from known (givens : list given) steps goals : bool :=
  match givens with
  | [] => replay known steps goals
  | Given k c :: rest =>
    match fact_of c with
    | Some f => check_from (PositiveMap.add k f known) rest steps goals
    | None => false
    end
  end.
Definition check := check_from (PositiveMap.empty fact).

Fixpoint all_hold env (goals : list goal) : Prop :=
  match goals with [] => True | Goal c _ :: rest => holds env c /\ all_hold env rest end.
Fixpoint follow env (givens : list given) goals : Prop :=
  match givens with
  | [] => all_hold env goals
  | Given _ c :: rest => holds env c -> follow env rest goals
  end.

Lemma replay_ok env goals steps :
  forall known, all_true env known -> replay known steps goals = true -> all_hold env goals.
Proof.
  induction steps as [|[k a] steps IH]; cbn [replay]; intros known K.
  - induction goals as [|[c a] goals IH]; cbn [forallb all_hold reaches]; [trivial|].
    destruct (run known a) as [[s p]|] eqn:A, (fact_of c) as [[t q]|] eqn:C; try discriminate.
    intros [[S E]%andb_prop G]%andb_prop; split; [|exact (IH G)].
    apply (fact_of_ok _ _ _ C), (has_implied _ _ _ S); cbn [snd].
    rewrite <- (same_ok _ _ _ E); exact (run_ok _ _ _ _ K A).
  - destruct (run known a) eqn:A; [|discriminate].
    apply IH, all_true_add, (run_ok _ _ _ _ K A); exact K.
Qed.

Theorem sound givens steps goals :
  check givens steps goals = true -> forall env, follow env givens goals.
Proof.
  intros H env; revert H; unfold check.
  assert (K : all_true env (PositiveMap.empty fact)) by (intros [] f; discriminate).
  revert K; generalize (PositiveMap.empty fact).
  induction givens as [|[k c] givens IH]; cbn [check_from follow]; intros known K.
  - now apply replay_ok.
  - destruct (fact_of c) eqn:C; [|discriminate]; intros H G.
    refine (IH _ _ H); now apply all_true_add, (fact_of_ok _ _ _ C).
Qed.
