/- Written by sosproof, for Lean 4.33 with no library beyond its core. Each claim is a theorem at
   the end of its part, over any ordered field. The theorems before it are ring identities. -/
set_option maxRecDepth 100000
set_option maxHeartbeats 0
set_option linter.all false
set_option linter.unusedVariables false
set_option linter.unusedSectionVars false

variable {α : Type} [Lean.Grind.Field α] [LE α] [LT α] [Std.LawfulOrderLT α] [Std.IsLinearOrder α]
  [Lean.Grind.OrderedRing α]
attribute [local instance] Lean.Grind.Semiring.natCast Lean.Grind.Ring.intCast

/- The letters g, s, e and n stand for the signs 0 ≤ a, 0 < a, a = 0 and a ≠ 0. -/
namespace Ordered
open Lean.Grind
variable {a b j k : α} {C : Prop}
theorem trivial : True := True.intro
theorem zero : (0 : α) = 0 := rfl
theorem one : (0 : α) < 1 := OrderedRing.zero_lt_one
theorem numeral (n : Nat) (h : Nat.blt 0 n = true) : (0 : α) < OfNat.ofNat n := by
  rw [Semiring.ofNat_eq_natCast n]
  exact OrderedRing.pos_natCast_of_pos n (Nat.blt_eq ▸ h)
theorem square (a : α) : 0 ≤ a ^ 2 := OrderedRing.sq_nonneg
theorem weak_s (h : 0 < a) : 0 ≤ a := by grind
theorem weak_e (h : a = 0) : 0 ≤ a := by grind
theorem add_gg (h : 0 ≤ a) (i : 0 ≤ b) : 0 ≤ a + b := by grind
theorem add_sg (h : 0 < a) (i : 0 ≤ b) : 0 < a + b := by grind
theorem add_gs (h : 0 ≤ a) (i : 0 < b) : 0 < a + b := by grind
theorem add_ss (h : 0 < a) (i : 0 < b) : 0 < a + b := by grind
theorem add_ee (h : a = 0) (i : b = 0) : a + b = 0 := by grind
theorem mul_g (h : 0 ≤ a) (i : 0 ≤ b) : 0 ≤ a * b := OrderedRing.mul_nonneg h i
theorem mul_s (h : 0 < a) (i : 0 < b) : 0 < a * b := OrderedRing.mul_pos h i
theorem mul_e (b : α) (h : a = 0) : a * b = 0 := by grind
theorem antisymmetry (h : 0 ≤ a) (i : 0 ≤ -a) : a = 0 := by grind
theorem cases_g (a : α) (C : Prop) (h : 0 ≤ a → C) (i : 0 < -a → C) : C := by grind
theorem cases_s (a : α) (C : Prop) (h : 0 < a → C) (i : 0 ≤ -a → C) : C := by grind
theorem square_s (h : a ≠ 0) : 0 < a ^ 2 :=
  cases_s a _ (fun p => by have := mul_s p p; grind)
    (fun p => by have q : 0 < -a := by grind
                 have := mul_s q q; grind)
theorem cases_e (a : α) (C : Prop) (h : a = 0 → C) (i : 0 < a ^ 2 → C) : C :=
  Classical.byCases h (fun p => i (square_s p))
theorem cases_n (a : α) (C : Prop) (h : 0 < a ^ 2 → C) (i : a = 0 → C) : C := cases_e a C i h
theorem absurd_negative (h : (0 : α) ≤ -1) : C := by grind
theorem absurd_strict (h : (0 : α) < 0) : C := by grind
theorem absurd_unit (h : (1 : α) = 0) : C := by grind
theorem div_g (h : 0 ≤ k * a) (p : 0 < k) : 0 ≤ a :=
  cases_g a _ id (fun q => by have := mul_s p q; grind)
theorem div_s (h : 0 < k * a) (p : 0 < k) : 0 < a :=
  cases_s a _ id (fun q => by have := mul_g (weak_s p) q; grind)
theorem div_e (h : k * a = 0) (p : 0 < k) : a = 0 :=
  antisymmetry (div_g (weak_e h) p) (div_g (by grind) p)
theorem cast_g (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : 0 ≤ a) : 0 ≤ b :=
  div_g (e ▸ mul_g (weak_s p) h) q
theorem cast_s (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : 0 < a) : 0 < b :=
  div_s (e ▸ mul_s p h) q
theorem cast_e (e : j * a = k * b) (p : 0 < j) (q : 0 < k) (h : a = 0) : b = 0 :=
  div_e (by rw [← e, h, Semiring.mul_zero]) q
theorem of_le (h : b ≤ a) : 0 ≤ a - b := by grind
theorem of_lt (h : b < a) : 0 < a - b := by grind
theorem of_ge (h : a ≥ b) : 0 ≤ a - b := of_le h
theorem of_gt (h : a > b) : 0 < a - b := of_lt h
theorem of_eq (h : a = b) : a - b = 0 := by grind
theorem of_ne (h : a ≠ b) : 0 < (a - b) ^ 2 := square_s (by grind)
theorem to_le (h : 0 ≤ a - b) : b ≤ a := by grind
theorem to_lt (h : 0 < a - b) : b < a := by grind
theorem to_ge (h : 0 ≤ a - b) : a ≥ b := to_le h
theorem to_gt (h : 0 < a - b) : a > b := to_lt h
theorem to_eq (h : a - b = 0) : a = b := by grind
theorem to_ne (h : 0 < (a - b) ^ 2) : a ≠ b := fun e =>
  absurd_strict ((by grobner : (a - b) ^ 2 = 0) ▸ h)
theorem inverse (a : α) (h : a ≠ 0) : a⁻¹ * a = 1 := Field.inv_mul_cancel h
theorem refuted (h : C) (n : ¬ C) : False := n h
end Ordered
