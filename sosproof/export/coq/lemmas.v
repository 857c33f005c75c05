(* The lemmas of proofs that are written out step by step, as those with roots or arrays are.
   The letters g, s, e and n stand for the signs 0 <= a, 0 < a, a = 0 and a <> 0. *)
From Coq Require Import Lra.

(* An identity in which only numbers are divided by: any other reciprocal is an unknown. *)
Ltac numeric t :=
  lazymatch t with
  | IZR _ => idtac
  | - ?a => numeric a
  | / ?a => numeric a
  | ?a ^ _ => numeric a
  | ?f ?a ?b => numeric a; numeric b
  end.
Ltac quotients :=
  unfold Rdiv;
  repeat match goal with
    |- context [/ ?t] => tryif numeric t then fail else (generalize (/ t); intro)
  end;
  field; repeat split; lra.

(* A step of a proof. Unlike "let", it hides the proof of f, which Coq would unfold again and again. *)
Definition step {A B : Prop} (a : A) (k : A -> B) : B := k a.
Notation "'have' f := p 'in' b" := (step p (fun f => b)) (at level 200, f name, right associativity).

Module Ordered.
Definition trivial : True := I.
Definition zero : 0 = 0 := eq_refl.
Definition one : 0 < 1 := Rlt_0_1.
Definition square (a : R) : 0 <= a ^ 2 := pow2_ge_0 a.
Lemma weak_s {a} : 0 < a -> 0 <= a. Proof. lra. Qed.
Lemma weak_e {a} : a = 0 -> 0 <= a. Proof. lra. Qed.
Lemma add_gg {a b} : 0 <= a -> 0 <= b -> 0 <= a + b. Proof. lra. Qed.
Lemma add_sg {a b} : 0 < a -> 0 <= b -> 0 < a + b. Proof. lra. Qed.
Lemma add_gs {a b} : 0 <= a -> 0 < b -> 0 < a + b. Proof. lra. Qed.
Lemma add_ss {a b} : 0 < a -> 0 < b -> 0 < a + b. Proof. lra. Qed.
Lemma add_ee {a b} : a = 0 -> b = 0 -> a + b = 0. Proof. lra. Qed.
Lemma mul_g {a b} : 0 <= a -> 0 <= b -> 0 <= a * b. Proof. nra. Qed.
Lemma mul_s {a b} : 0 < a -> 0 < b -> 0 < a * b. Proof. nra. Qed.
Lemma mul_e {a} b : a = 0 -> a * b = 0. Proof. nra. Qed.
Lemma antisymmetry {a} : 0 <= a -> 0 <= - a -> a = 0. Proof. lra. Qed.
Lemma cases_g a (C : Prop) : (0 <= a -> C) -> (0 < - a -> C) -> C.
Proof. intros h i; destruct (Rle_or_lt 0 a); [apply h | apply i]; lra. Qed.
Lemma cases_s a (C : Prop) : (0 < a -> C) -> (0 <= - a -> C) -> C.
Proof. intros h i; destruct (Rlt_or_le 0 a); [apply h | apply i]; lra. Qed.
Lemma cases_e a (C : Prop) : (a = 0 -> C) -> (0 < a ^ 2 -> C) -> C.
Proof. intros h i; destruct (Req_dec a 0); [apply h | apply i]; nra. Qed.
Definition cases_n a (C : Prop) h i := cases_e a C i h.
Lemma absurd_negative {C : Prop} : 0 <= - 1 -> C. Proof. intro; exfalso; lra. Qed.
Lemma absurd_strict {C : Prop} : 0 < 0 -> C. Proof. intro; exfalso; lra. Qed.
Lemma absurd_unit {C : Prop} : 1 = 0 -> C. Proof. intro; exfalso; lra. Qed.
Lemma div_g {k a} : 0 <= k * a -> 0 < k -> 0 <= a. Proof. nra. Qed.
Lemma div_s {k a} : 0 < k * a -> 0 < k -> 0 < a. Proof. nra. Qed.
Lemma div_e {k a} : k * a = 0 -> 0 < k -> a = 0. Proof. nra. Qed.
Lemma cast_g {j a k b} : j * a = k * b -> 0 < j -> 0 < k -> 0 <= a -> 0 <= b. Proof. nra. Qed.
Lemma cast_s {j a k b} : j * a = k * b -> 0 < j -> 0 < k -> 0 < a -> 0 < b. Proof. nra. Qed.
Lemma cast_e {j a k b} : j * a = k * b -> 0 < j -> 0 < k -> a = 0 -> b = 0. Proof. nra. Qed.
Lemma of_le {a b} : b <= a -> 0 <= a - b. Proof. lra. Qed.
Lemma of_lt {a b} : b < a -> 0 < a - b. Proof. lra. Qed.
Lemma of_ge {a b} : a >= b -> 0 <= a - b. Proof. lra. Qed.
Lemma of_gt {a b} : a > b -> 0 < a - b. Proof. lra. Qed.
Lemma of_eq {a b} : a = b -> a - b = 0. Proof. lra. Qed.
Lemma of_ne {a b} : a <> b -> 0 < (a - b) ^ 2. Proof. intro; apply (cases_e (a - b)); lra. Qed.
Lemma to_le {a b} : 0 <= a - b -> b <= a. Proof. lra. Qed.
Lemma to_lt {a b} : 0 < a - b -> b < a. Proof. lra. Qed.
Lemma to_ge {a b} : 0 <= a - b -> a >= b. Proof. lra. Qed.
Lemma to_gt {a b} : 0 < a - b -> a > b. Proof. lra. Qed.
Lemma to_eq {a b} : a - b = 0 -> a = b. Proof. lra. Qed.
Lemma to_ne {a b} : 0 < (a - b) ^ 2 -> a <> b. Proof. intros h e; rewrite e in h; lra. Qed.
Definition inverse : forall a, a <> 0 -> / a * a = 1 := Rinv_l.
Definition sqrt_sign a : sqrt a >= 0 := Rle_ge _ _ (sqrt_pos a).
Definition sqrt_square a (h : a >= 0) : sqrt a ^ 2 = a := pow2_sqrt a (Rge_le _ _ h).
Definition abs_sign a : Rabs a >= 0 := Rle_ge _ _ (Rabs_pos a).
Definition abs_square : forall a, Rabs a ^ 2 = a ^ 2 := pow2_abs.
Definition first {C D : Prop} (h : C /\ D) : C := proj1 h.
Definition rest {C D : Prop} (h : C /\ D) : D := proj2 h.

(* The roots that a proof takes, beyond those of its claim. *)
Definition root (k : nat) (t : R) : R := if Rlt_dec 0 t then Rpower t (/ INR k) else 0.
Lemma root_sign k t : root k t >= 0.
Proof. unfold root; destruct Rlt_dec; [left; apply exp_pos | right; reflexivity]. Qed.
Lemma root_power k (p : Nat.ltb 0 k = true) t : t >= 0 -> root k t ^ k = t.
Proof.
  destruct k; [discriminate |]; intro h; unfold root; destruct Rlt_dec.
  - rewrite <- Rpower_pow, Rpower_mult, Rinv_l by (apply exp_pos || now apply not_0_INR).
    now apply Rpower_1.
  - simpl; lra.
Qed.
Lemma root_abs t a : t = a ^ 2 -> root 2 t ^ 2 = t.
Proof. intros ->; apply root_power, Rle_ge, square; reflexivity. Qed.
End Ordered.
