/- The letters g, s, e and n stand for the signs 0 ≤ a, 0 < a, a = 0 and a ≠ 0. -/
namespace Ordered
open Lean.Grind OrderedAdd OrderedRing
attribute [local instance] Semiring.natCast
variable {α : Type} [Lean.Grind.Field α] [LE α] [LT α] [Std.LawfulOrderLT α] [Std.IsLinearOrder α]
  [Lean.Grind.OrderedRing α]
variable {a b j k : α} {C : Prop}
theorem trivial : True := True.intro
theorem zero : (0 : α) = 0 := rfl
theorem one : (0 : α) < 1 := zero_lt_one
theorem numeral (n : Nat) (h : Nat.blt 0 n = true) : (0 : α) < OfNat.ofNat n :=
  Semiring.ofNat_eq_natCast (α := α) n ▸ pos_natCast_of_pos n (Nat.blt_eq ▸ h)
theorem square (a : α) : 0 ≤ a ^ 2 := sq_nonneg
theorem weak_s (h : 0 < a) : 0 ≤ a := Std.le_of_lt h
theorem weak_e (h : a = 0) : 0 ≤ a := h ▸ Std.le_refl a
theorem le_add (a : α) (i : 0 ≤ b) : a ≤ a + b := by
  have := add_le_right a i; rwa [Semiring.add_zero] at this
theorem add_gg (h : 0 ≤ a) (i : 0 ≤ b) : 0 ≤ a + b := Std.le_trans h (le_add a i)
theorem add_sg (h : 0 < a) (i : 0 ≤ b) : 0 < a + b := Std.lt_of_lt_of_le h (le_add a i)
theorem add_gs (h : 0 ≤ a) (i : 0 < b) : 0 < a + b := Semiring.add_comm b a ▸ add_sg i h
theorem add_ss (h : 0 < a) (i : 0 < b) : 0 < a + b := add_sg h (weak_s i)
theorem add_ee (h : a = 0) (i : b = 0) : a + b = 0 := by rw [h, i, Semiring.add_zero]
theorem mul_g (h : 0 ≤ a) (i : 0 ≤ b) : 0 ≤ a * b := mul_nonneg h i
theorem mul_s (h : 0 < a) (i : 0 < b) : 0 < a * b := mul_pos h i
theorem mul_e (b : α) (h : a = 0) : a * b = 0 := h ▸ Semiring.zero_mul b
theorem antisymmetry (h : 0 ≤ a) (i : 0 ≤ -a) : a = 0 := Std.le_antisymm (neg_nonneg_iff.mp i) h
theorem cases_g (a : α) (C : Prop) (h : 0 ≤ a → C) (i : 0 < -a → C) : C :=
  Classical.byCases h fun p => i (neg_pos_iff.mpr (Std.not_le.mp p))
theorem cases_s (a : α) (C : Prop) (h : 0 < a → C) (i : 0 ≤ -a → C) : C :=
  Classical.byCases h fun p => i (neg_nonneg_iff.mpr (Std.not_lt.mp p))
theorem cases_e (a : α) (C : Prop) (h : a = 0 → C) (i : 0 < a ^ 2 → C) : C :=
  Classical.byCases h fun p => i (sq_pos p)
theorem cases_n (a : α) (C : Prop) (h : 0 < a ^ 2 → C) (i : a = 0 → C) : C := cases_e a C i h
theorem absurd_strict (h : (0 : α) < 0) : C := (Std.lt_irrefl h).elim
theorem absurd_negative (h : (0 : α) ≤ -1) : C :=
  absurd_strict (Std.lt_of_le_of_lt h neg_one_lt_zero)
theorem absurd_unit (h : (1 : α) = 0) : C := (Field.zero_ne_one h.symm).elim
theorem div_g (h : 0 ≤ k * a) (p : 0 < k) : 0 ≤ a :=
  (Field.IsOrdered.mul_le_mul_iff_of_pos_left p).mp ((Semiring.mul_zero k).symm ▸ h)
theorem div_s (h : 0 < k * a) (p : 0 < k) : 0 < a :=
  (Field.IsOrdered.mul_lt_mul_iff_of_pos_left p).mp ((Semiring.mul_zero k).symm ▸ h)
theorem div_e (h : k * a = 0) (p : 0 < k) : a = 0 :=
  (Field.of_mul_eq_zero h).resolve_left (Preorder.ne_of_gt p)
theorem cast_g (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : 0 ≤ a) : 0 ≤ b :=
  div_g (e ▸ mul_g (weak_s p) h) q
theorem cast_s (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : 0 < a) : 0 < b :=
  div_s (e ▸ mul_s p h) q
theorem cast_e (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : a = 0) : b = 0 :=
  div_e (by rw [← e, h, Semiring.mul_zero]) q
theorem of_le (h : b ≤ a) : 0 ≤ a - b := sub_nonneg_iff.mpr h
theorem of_lt (h : b < a) : 0 < a - b := sub_pos_iff.mpr h
theorem of_ge (h : a ≥ b) : 0 ≤ a - b := of_le h
theorem of_gt (h : a > b) : 0 < a - b := of_lt h
theorem of_eq (h : a = b) : a - b = 0 := AddCommGroup.sub_eq_zero_iff.mpr h
theorem to_le (h : 0 ≤ a - b) : b ≤ a := sub_nonneg_iff.mp h
theorem to_lt (h : 0 < a - b) : b < a := sub_pos_iff.mp h
theorem to_ge (h : 0 ≤ a - b) : a ≥ b := to_le h
theorem to_gt (h : 0 < a - b) : a > b := to_lt h
theorem to_eq (h : a - b = 0) : a = b := AddCommGroup.sub_eq_zero_iff.mp h
theorem of_ne (h : a ≠ b) : 0 < (a - b) ^ 2 := sq_pos fun e => h (to_eq e)
theorem to_ne (h : 0 < (a - b) ^ 2) : a ≠ b := fun e => by
  rw [of_eq e, Semiring.pow_two, Semiring.mul_zero] at h; exact absurd_strict h
theorem inverse (a : α) (h : a ≠ 0) : a⁻¹ * a = 1 := Field.inv_mul_cancel h
theorem identity (x : Lean.RArray α) (f g : Formula) (h : Nat.blt 0 (f.sub g).normal.bottom = true)
    (i : (f.sub g).normal.top.isZero = true) : f.value x = g.value x := Formula.equal x f g h i
theorem first {D : Prop} (h : C ∧ D) : C := h.1
theorem rest {D : Prop} (h : C ∧ D) : D := h.2

/-- Every nonnegative element has a nonnegative root of every order, as in the reals. -/
def HasRoots (α : Type) [Field α] [LE α] : Prop :=
  ∀ (k : Nat) (t : α), 0 < k → t ≥ 0 → ∃ r : α, r ≥ 0 ∧ r ^ k = t
open Classical in noncomputable def root (k : Nat) (t : α) : α :=
  if h : ∃ r : α, r ≥ 0 ∧ r ^ k = t then h.choose else 0
theorem root_sign (k : Nat) (t : α) : root k t ≥ 0 := by
  unfold root; split
  next h => exact h.choose_spec.1
  next => exact Std.le_refl _
theorem root_of {k : Nat} {t : α} (e : ∃ r : α, r ≥ 0 ∧ r ^ k = t) : root k t ^ k = t := by
  rw [root, dif_pos e]; exact e.choose_spec.2
theorem root_power (roots : HasRoots α) (k : Nat) (p : Nat.blt 0 k = true) (t : α) (h : t ≥ 0) :
    root k t ^ k = t := root_of (roots k t (Nat.blt_eq ▸ p) h)
theorem root_abs (t a : α) (e : t = a ^ 2) : root 2 t ^ 2 = t :=
  root_of <| cases_g a _ (fun h => ⟨a, h, e.symm⟩) fun h => ⟨-a, weak_s h, by
    rw [e, Semiring.pow_two, Semiring.pow_two, Ring.neg_mul, Ring.mul_neg, AddCommGroup.neg_neg]⟩
end Ordered
