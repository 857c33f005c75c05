(** Indices over 1..n. *)

Lemma within i n : (Nat.leb 1 i && Nat.leb i n)%bool = true -> (1 <= i <= n)%nat.
Proof. intros [A B]%andb_prop; split; now apply Nat.leb_le. Qed.
Lemma no_index (P : nat -> Prop) : forall i, (1 <= i <= 0)%nat -> P i.
Proof. intros i [A B]; destruct (Nat.nle_succ_0 _ (Nat.le_trans _ _ _ A B)). Qed.
Lemma last_index n (P : nat -> Prop) :
  (forall i, (1 <= i <= n)%nat -> P i) -> P (S n) -> forall i, (1 <= i <= S n)%nat -> P i.
Proof. intros H L i [A [B| ->]%Nat.le_succ_r]; [now apply H | exact L]. Qed.
Ltac each_index := refine (no_index _) || (refine (last_index _ _ _ _); [each_index|]).

(** Shorthand, which only builds expressions and proofs. *)

Fixpoint Sum n (f : nat -> expr) := match n with O => Num 0 | S m => Add (Sum m f) (f (S m)) end.
Fixpoint Size n := match n with O => Num 0 | 1%nat => Num 1 | S m => Add (Size m) (Num 1) end.
Definition Average n f := Div (Sum n f) (Size n).
Definition Total (terms : list proof) := fold_right Plus (Constant (Num 0)) terms.
Definition Block (steps : list step) (last : proof) :=
  fold_right (fun s : step => let (k, a) := s in Have k a) last steps.
Definition Suppose k c a := Cases k c (Fact k) (Absurd a c).
Definition Evaluate c := Goal c (Suppose 1 c (Fact 1)).

Fixpoint dot (row : list Z) (basis : list expr) : expr :=
  match row, basis with
  | Z0 :: row, _ :: basis => dot row basis
  | c :: row, b :: basis => Add (Mul (Num c) b) (dot row basis)
  | _, _ => Num 0
  end.
(* The sum of the squares of triangular rows: each starts one place later in the basis. *)
Fixpoint Rows (rows : list (list Z)) (basis : list expr) : proof :=
  match rows with
  | [] => Total []
  | row :: rows => Plus (Square (dot row basis)) (Rows rows (tl basis))
  end.
(* A diagonally dominant form. A row holds the weight of b^2, then those of (b + c)^2 for each
   later c; a negative number is the weight of (b - c)^2. *)
Definition pair b (entry : Z * expr) :=
  let (w, c) := entry in
  Times (Constant (Num (Z.abs w))) (Square (Add b (Mul (Num (Z.sgn w)) c))).
Fixpoint Pairs (rows : list (list Z)) (basis : list expr) : proof :=
  match rows, basis with
  | row :: rows, b :: basis =>
    Plus (Total (map (pair b) (combine row (Num 0 :: basis)))) (Pairs rows basis)
  | _, _ => Total []
  end.
Definition Weighted w a := Times (Constant w) a.

Definition numeral e := match e with Num z => Some z | _ => None end.
Definition of_numeral z := Num z.
Module Notations.
  Declare Scope expr_scope.
  Bind Scope expr_scope with expr claim.
  Number Notation expr of_numeral numeral : expr_scope.
  Notation "- a" := (Opp a) : expr_scope.
  Infix "+" := Add : expr_scope.
  Infix "-" := Sub : expr_scope.
  Infix "*" := Mul : expr_scope.
  Infix "/" := Div : expr_scope.
  Infix "^" := Pow : expr_scope.
  Notation "a >= b" := (Claim a Ge b) : expr_scope.
  Notation "a > b" := (Claim a Gt b) : expr_scope.
  Notation "a <= b" := (Claim a Le b) : expr_scope.
  Notation "a < b" := (Claim a Lt b) : expr_scope.
  Notation "a = b" := (Claim a Eq b) : expr_scope.
  Notation "a <> b" := (Claim a Ne b) : expr_scope.
End Notations.
