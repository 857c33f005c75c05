/- Ring identities by reflection: the kernel brings both sides to sparse Horner form. The functions
   use recursors directly and numbers are differences of naturals, as the kernel is fast on those. -/
noncomputable section
namespace Ordered
open Lean.Grind Semiring
variable {α : Type} [Field α]

inductive Horner | zero | constant (plus minus : Nat) | node (i : Nat) (a b : Horner)

namespace Horner
variable (x : Lean.RArray α) (p q : Horner)
def value : α :=
  p.rec 0 (fun m n => OfNat.ofNat m - OfNat.ofNat n) fun i _ _ a b => a + x.get i * b
def add : Horner → Horner :=
  p.rec (fun q => q)
    (fun m n q => q.rec (constant m n) (fun k l => constant (m.add k) (n.add l))
      fun j _ d c' _ => node j c' d)
    fun i a b a' b' q => q.rec (node i a b) (fun k l => node i (a' (constant k l)) b)
      fun j c d c' _ => (i.ble j).rec (node j c' d)
        ((i.beq j).rec (node i (a' (node j c d)) b) (node i (a' c) (b' d)))
def scale (m n : Nat) : Horner :=
  p.rec zero (fun k l => constant ((m.mul k).add (n.mul l)) ((m.mul l).add (n.mul k)))
    fun i _ _ => node i
def shift (i : Nat) : Horner :=
  p.rec zero (fun m n => node i zero (constant m n))
    fun j a b a' b' => (i.ble j).rec (node j a' b') (node i zero (node j a b))
def mul : Horner := p.rec zero q.scale fun i _ _ a b => a.add (b.shift i)
def isZero : Bool := p.rec true Nat.beq fun _ _ _ a b => a.rec false b

theorem value_zero : zero.value x = 0 := rfl
theorem value_constant (m n) : (constant m n).value x = OfNat.ofNat m - OfNat.ofNat n := rfl
theorem value_node (i) : (node i p q).value x = p.value x + x.get i * q.value x := rfl
theorem value_if {c : Bool} {a : α} (h : p.value x = a) (i : c = true → q.value x = a) :
    value x (c.rec p q) = a := by cases c; exact h; exact i rfl
theorem value_add : (p.add q).value x = p.value x + q.value x := by
  induction p generalizing q with
  | zero => exact (AddCommMonoid.zero_add _).symm
  | constant m n => induction q with
    | zero => exact (add_zero _).symm
    | constant k l =>
      show (OfNat.ofNat (m + k) - OfNat.ofNat (n + l) : α) = _
      rw [ofNat_add, ofNat_add, value_constant, value_constant]; grobner
    | node j c d h => exact (congrArg (· + _) h).trans (add_assoc ..)
  | node i a b ha hb =>
    have first (q) : (node i (a.add q) b).value x = (node i a b).value x + q.value x := by
      rw [value_node, value_node, ha, add_assoc, add_assoc, add_comm (q.value x)]
    induction q with
    | zero => exact (add_zero _).symm
    | constant => exact first _
    | node j c d h =>
      refine value_if x _ _ ((congrArg (· + _) h).trans (add_assoc ..)) fun _ => ?_
      refine value_if x _ _ (first _) fun e => ?_
      show (a.add c).value x + _ * (b.add d).value x = _
      rw [ha, hb, value_node, value_node, Nat.eq_of_beq_eq_true e]; grobner
theorem value_scale (m n) : (p.scale m n).value x = (constant m n).value x * p.value x := by
  induction p with
  | zero => exact (mul_zero _).symm
  | constant k l =>
    show (OfNat.ofNat (m * k + n * l) - OfNat.ofNat (m * l + n * k) : α) = _
    rw [ofNat_add, ofNat_add, ofNat_mul, ofNat_mul, ofNat_mul, ofNat_mul, value_constant,
      value_constant]; grobner
  | node i a b ha hb =>
    show (a.scale m n).value x + _ * (b.scale m n).value x = _
    rw [ha, hb, value_node, left_distrib, CommSemiring.mul_left_comm]
theorem value_shift (i) : (p.shift i).value x = x.get i * p.value x := by
  induction p with
  | zero => exact (mul_zero _).symm
  | constant => exact AddCommMonoid.zero_add _
  | node j a b ha hb =>
    refine value_if x _ _ ?_ fun _ => AddCommMonoid.zero_add _
    show (a.shift i).value x + _ * (b.shift i).value x = _
    rw [ha, hb, value_node, left_distrib, CommSemiring.mul_left_comm]
theorem value_mul : (p.mul q).value x = p.value x * q.value x := by
  induction p with
  | zero => exact (zero_mul _).symm
  | constant => exact value_scale ..
  | node i a b ha hb =>
    show ((a.mul q).add ((b.mul q).shift i)).value x = _
    rw [value_add, value_shift, ha, hb, value_node, right_distrib, mul_assoc]
theorem value_isZero (h : p.isZero = true) : p.value x = 0 := by
  induction p with
  | zero => rfl
  | constant m n => exact AddCommGroup.sub_eq_zero_iff.mpr (Nat.eq_of_beq_eq_true h ▸ rfl)
  | node i a b ha hb =>
    change Bool.rec false b.isZero a.isZero = true at h
    cases e : a.isZero <;> rw [e] at h
    · cases h
    · rw [value_node, ha e, hb h, mul_zero, add_zero]
end Horner

/- A polynomial over a natural number. The denominator 0 marks a failure. -/
structure Fraction where (top : Horner) (bottom : Nat)

namespace Fraction
variable (p q : Fraction) {x : Lean.RArray α} {a b : α}
def Is (x : Lean.RArray α) (a : α) : Prop :=
  p.bottom ≠ 0 → a * OfNat.ofNat p.bottom = p.top.value x
def number (n : Nat) : Fraction := ⟨.constant n 0, 1⟩
def neg : Fraction := ⟨p.top.scale 0 1, p.bottom⟩
def add : Fraction :=
  (p.bottom.beq q.bottom).rec
    ⟨(p.top.scale q.bottom 0).add (q.top.scale p.bottom 0), p.bottom.mul q.bottom⟩
    ⟨p.top.add q.top, p.bottom⟩
def mul : Fraction := ⟨p.top.mul q.top, p.bottom.mul q.bottom⟩
def inv : Fraction :=
  match p with
  | ⟨.constant m n, d⟩ => ⟨.constant (d * d * m) (d * d * n), d * (m * m + n * n - 2 * m * n)⟩
  | _ => ⟨.zero, 0⟩

variable {p q}
theorem whole (n) : (Horner.constant n 0).value x = OfNat.ofNat n := by
  rw [Horner.value_constant, Ring.sub_eq_add_neg, AddCommGroup.neg_zero, add_zero]
theorem Is.of_eq (h : p.Is x b) (e : a = b) : p.Is x a := e ▸ h
theorem is_number (n) : (number n).Is x (OfNat.ofNat n) := fun _ => (mul_one _).trans (whole n).symm
theorem is_neg (h : p.Is x a) : p.neg.Is x (-a) := fun n => by
  show -a * OfNat.ofNat p.bottom = (p.top.scale 0 1).value x
  rw [Horner.value_scale, Horner.value_constant, ← h n]; grobner
theorem is_add (h : p.Is x a) (i : q.Is x b) : (p.add q).Is x (a + b) := by
  unfold add; cases e : p.bottom.beq q.bottom <;> intro n <;> dsimp only at n ⊢
  · have ⟨k, l⟩ := Nat.mul_ne_zero_iff.mp n
    rw [Horner.value_add, Horner.value_scale, Horner.value_scale, whole, whole, ← h k, ← i l,
      Nat.mul_eq, ofNat_mul]; grobner
  · have e := Nat.eq_of_beq_eq_true e
    rw [Horner.value_add, ← h n, ← i (e ▸ n), e, right_distrib]
theorem is_mul (h : p.Is x a) (i : q.Is x b) : (p.mul q).Is x (a * b) := fun n => by
  have ⟨k, l⟩ := Nat.mul_ne_zero_iff.mp n
  show _ * OfNat.ofNat (p.bottom * q.bottom) = (p.top.mul q.top).value x
  rw [Horner.value_mul, ← h k, ← i l, ofNat_mul]; grobner
theorem is_inv (h : p.Is x a) : p.inv.Is x a⁻¹ := by
  obtain ⟨_ | ⟨m, n⟩ | _, d⟩ := p <;> intro z <;> try exact (z rfl).elim
  have ⟨k, l⟩ := Nat.mul_ne_zero_iff.mp z
  have h : a * OfNat.ofNat d = OfNat.ofNat m - OfNat.ofNat n := h k
  have : a⁻¹ * a * a = a := Classical.byCases (fun e : a = 0 => by rw [e, mul_zero])
    fun e => by rw [Field.inv_mul_cancel e, one_mul]
  show _ * OfNat.ofNat (d * (m * m + n * n - 2 * m * n)) = (Horner.constant _ _).value x
  rw [ofNat_mul, Ring.ofNat_sub (Nat.le_of_lt (Nat.lt_of_sub_ne_zero l)), ofNat_add,
    Horner.value_constant]
  repeat rw [ofNat_mul]
  generalize a⁻¹ = w at this; clear z k l; grobner
end Fraction

inductive Formula
  | atom (i : Nat) | number (n : Nat) | neg (a : Formula) | inv (a : Formula)
  | add (a b : Formula) | sub (a b : Formula) | mul (a b : Formula) | pow (a : Formula) (k : Nat)

namespace Formula
open Fraction
variable (x : Lean.RArray α) (f g : Formula)
def value : α :=
  f.rec x.get (fun n => OfNat.ofNat n) (fun _ a => -a) (fun _ a => a⁻¹) (fun _ _ a b => a + b)
    (fun _ _ a b => a - b) (fun _ _ a b => a * b) fun _ k a => a ^ k
def normal : Fraction :=
  f.rec (fun i => ⟨.node i .zero (.constant 1 0), 1⟩) .number (fun _ => .neg) (fun _ => .inv)
    (fun _ _ => .add) (fun _ _ a b => a.add b.neg) (fun _ _ => .mul)
    fun _ k a => k.rec (.number 1) fun _ => a.mul
theorem is_normal : f.normal.Is x (f.value x) := by
  induction f with
  | atom i =>
    exact fun _ => ((AddCommMonoid.zero_add _).trans (congrArg _ (whole (x := x) 1))).symm
  | number n => exact is_number n
  | neg a h => exact is_neg h
  | inv a h => exact is_inv h
  | add a b h i => exact is_add h i
  | sub a b h i => exact (is_add h (is_neg i)).of_eq (Ring.sub_eq_add_neg ..)
  | mul a b h i => exact is_mul h i
  | pow a k h => induction k with
    | zero => exact (is_number 1).of_eq (pow_zero _)
    | succ k i => exact (is_mul h i).of_eq ((pow_succ ..).trans (CommSemiring.mul_comm ..))
theorem equal [IsCharP α 0] (h : Nat.blt 0 (sub f g).normal.bottom = true)
    (i : (sub f g).normal.top.isZero = true) : f.value x = g.value x :=
  have n := Nat.ne_of_gt (Nat.blt_eq ▸ h)
  AddCommGroup.sub_eq_zero_iff.mp <|
    (Field.of_mul_eq_zero ((is_normal x (sub f g) n).trans (Horner.value_isZero x _ i))).resolve_right
      (ofNat_eq_natCast (α := α) _ ▸ Field.natCast_ne_zero n)
end Formula
end Ordered
end
