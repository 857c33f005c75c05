Import EnvRing.

(** Expressions and claims, and what they mean. *)

Inductive expr :=
| Num (z : Z) | Var (v : positive) | Opp (a : expr) | Pow (a : expr) (k : nat)
| Add (a b : expr) | Sub (a b : expr) | Mul (a b : expr) | Div (a b : expr).
Inductive relation := Ge | Gt | Le | Lt | Eq | Ne.
Inductive claim := Claim (a : expr) (r : relation) (b : expr).

Fixpoint value (env : positive -> R) (e : expr) : R :=
  match e with
  | Num z => IZR z
  | Var v => env v
  | Opp a => - value env a
  | Pow a k => value env a ^ k
  | Add a b => value env a + value env b
  | Sub a b => value env a - value env b
  | Mul a b => value env a * value env b
  | Div a b => value env a / value env b
  end.

Definition holds env (c : claim) : Prop :=
  let (a, r, b) := c in
  match r with
  | Ge => value env a >= value env b | Gt => value env a > value env b
  | Le => value env a <= value env b | Lt => value env a < value env b
  | Eq => value env a = value env b | Ne => value env a <> value env b
  end.

Definition opposite (c : claim) : claim :=
  let (a, r, b) := c in
  Claim a match r with Ge => Lt | Gt => Le | Le => Gt | Lt => Ge | Eq => Ne | Ne => Eq end b.

Lemma either env c : holds env c \/ holds env (opposite c).
Proof.
  destruct c as [a [] b]; simpl.
  - apply Rge_or_gt. - apply or_comm, Rle_or_lt. - apply Rle_or_lt.
  - apply or_comm, Rge_or_gt. - apply Req_dec. - apply or_comm, Req_dec.
Qed.

(** Polynomials with integer coefficients, over one denominator. *)

Inductive poly := Over (top : Pol Z) (bottom : positive).
Definition top_at := Pphi Rplus Rmult IZR.
Definition poly_at env (p : poly) := let (t, d) := p in top_at env t / IZR (Zpos d).
Definition scale t c := PmulC 0%Z 1%Z Z.mul Zeq_bool t c.
Definition plus (p q : poly) :=
  let (s, d) := p in let (t, e) := q in let '(_, (a, b)) := Pos.ggcd d e in
  Over (Padd 0%Z Z.add Zeq_bool (scale s (Zpos b)) (scale t (Zpos a))) (b * d).
Definition negated (p : poly) := let (t, d) := p in Over (Popp Z.opp t) d.
Definition minus p q := plus p (negated q).
Definition times (p q : poly) :=
  let (s, d) := p in let (t, e) := q in Over (Pmul 0%Z 1%Z Z.add Z.mul Zeq_bool s t) (d * e).
Definition squared (p : poly) :=
  let (t, d) := p in Over (Psquare 0%Z 1%Z Z.add Z.mul Zeq_bool t) (d * d).
Definition number z := Over (Pc z) 1.
Fixpoint power p k := match k with O => number 1 | S j => times p (power p j) end.
Definition inverse p :=
  match p with
  | Over (Pc (Zpos c)) d => Some (Over (Pc (Zpos d)) c)
  | Over (Pc (Zneg c)) d => Some (Over (Pc (Zneg d)) c)
  | _ => None
  end.
Definition same p q := match minus p q with Over (Pc Z0) _ => true | _ => false end.

Lemma positive_pos d : 0 < IZR (Zpos d). Proof. now apply IZR_lt. Qed.
Lemma positive_nonzero d : IZR (Zpos d) <> 0. Proof. now apply not_0_IZR. Qed.
Definition Rsth := Eqsth R.
Definition Reqe := Eq_ext Rplus Rmult Ropp.
Definition ARth := Rth_ARth Rsth Reqe RTheory.
Ltac fractions := rewrite ?Pos2Z.inj_mul, ?mult_IZR; field; repeat split; apply positive_nonzero.

Lemma plus_ok env p q : poly_at env (plus p q) = poly_at env p + poly_at env q.
Proof.
  destruct p as [s d], q as [t e]; unfold plus.
  generalize (Pos.ggcd_correct_divisors d e); destruct (Pos.ggcd d e) as (g & a & b).
  intros [-> ->]; unfold poly_at, top_at, scale.
  rewrite (Padd_ok Rsth Reqe ARth R_rm).
  rewrite !(PmulC_ok Rsth Reqe ARth R_rm); fractions.
Qed.
Lemma negated_ok env p : poly_at env (negated p) = - poly_at env p.
Proof.
  destruct p; unfold negated, poly_at, top_at.
  rewrite (Popp_ok Rsth Reqe ARth R_rm); fractions.
Qed.
Lemma minus_ok env p q : poly_at env (minus p q) = poly_at env p - poly_at env q.
Proof. unfold minus; now rewrite plus_ok, negated_ok. Qed.
Lemma times_ok env p q : poly_at env (times p q) = poly_at env p * poly_at env q.
Proof.
  destruct p, q; unfold times, poly_at, top_at.
  rewrite (Pmul_ok Rsth Reqe ARth R_rm); fractions.
Qed.
Lemma squared_ok env p : poly_at env (squared p) = poly_at env p * poly_at env p.
Proof.
  destruct p; unfold squared, poly_at, top_at.
  rewrite (Psquare_ok Rsth Reqe ARth R_rm); fractions.
Qed.
Lemma number_ok env z : poly_at env (number z) = IZR z.
Proof. simpl; field. Qed.
Lemma power_ok env p k : poly_at env (power p k) = poly_at env p ^ k.
Proof. induction k as [|k IH]; cbn [power]; now rewrite ?number_ok, ?times_ok, ?IH. Qed.
Lemma inverse_ok env p q : inverse p = Some q -> poly_at env q = / poly_at env p.
Proof.
  destruct p as [[[|c|c]| |] d]; intros [= <-]; simpl; rewrite ?IZR_NEG; fractions.
Qed.
Lemma same_ok env p q : same p q = true -> poly_at env p = poly_at env q.
Proof.
  unfold same; intro H; apply Rminus_diag_uniq; rewrite <- minus_ok.
  destruct (minus p q) as [[[]| |] d]; try discriminate; simpl; fractions.
Qed.

Local Notation "'do' x <- a ; b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, a at level 100, b at level 200).
Ltac succeeded :=
  repeat match goal with
  | H : Some _ = Some _ |- _ => injection H as H; subst
  | H : match ?x with _ => _ end = Some _ |- _ => destruct x eqn:?; try discriminate H; subst
  end.

Fixpoint expand (e : expr) : option poly :=
  match e with
  | Num z => Some (number z)
  | Var v => Some (Over (mk_X 0%Z 1%Z v) 1)
  | Opp a => do p <- expand a; Some (negated p)
  | Pow a k => do p <- expand a; Some (power p k)
  | Add a b => do p <- expand a; do q <- expand b; Some (plus p q)
  | Sub a b => do p <- expand a; do q <- expand b; Some (minus p q)
  | Mul a b => do p <- expand a; do q <- expand b; Some (times p q)
  | Div a b => do p <- expand a; do q <- expand b; do r <- inverse q; Some (times p r)
  end.

Lemma expand_ok env e : forall p, expand e = Some p -> poly_at env p = value env e.
Proof.
  induction e; cbn [expand value]; intros p H; succeeded;
    rewrite ?number_ok, ?negated_ok, ?power_ok, ?minus_ok, ?plus_ok, ?times_ok;
    try erewrite (inverse_ok env _ p2) by eassumption;
    rewrite ?(IHe _ eq_refl), ?(IHe1 _ eq_refl), ?(IHe2 _ eq_refl); try reflexivity.
  unfold poly_at, top_at; rewrite <- (mkX_ok Rsth Reqe ARth R_rm).
  unfold Env.nth; field.
Qed.
