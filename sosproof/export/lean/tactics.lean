/- These only build terms, faster than Lean's elaborator would. The kernel checks each term. -/
namespace Ordered
open Lean Meta Elab Term

def yes := mkApp2 (mkConst ``Eq.refl [1]) (mkConst ``Bool) (mkConst ``true)

/-- The type `α` and its instances, with which each lemma starts. -/
def field : MetaM (Array Expr) :=
  return #[(← getLocalDeclFromUserName `α).toExpr] ++ (← getLocalInstances).map (·.fvar)

/-- The `Formula` of a term. Whatever is no ring operation, and no number, is an atom. -/
partial def reify (e : Expr) : StateM (Array Expr) Expr :=
  let atom := modifyGet fun atoms =>
    let i := atoms.idxOf e
    (mkApp (mkConst ``Formula.atom) (mkRawNatLit i), if i < atoms.size then atoms else atoms.push e)
  let one name a := mkApp (mkConst name) <$> reify a
  let two name := mkApp <$> one name e.appFn!.appArg! <*> reify e.appArg!
  let f := e.getAppFn.constName
  if f == ``HAdd.hAdd then two ``Formula.add
  else if f == ``HSub.hSub then two ``Formula.sub
  else if f == ``HMul.hMul then two ``Formula.mul
  else if f == ``Neg.neg then one ``Formula.neg e.appArg!
  else if f == ``OfNat.ofNat then pure (mkApp (mkConst ``Formula.number) e.appFn!.appArg!)
  else if f == ``HPow.hPow then (mkApp · e.appArg!) <$> one ``Formula.pow e.appFn!.appArg!
  else if f == ``Inv.inv && ((reify e.appArg!).run #[]).2.isEmpty then one ``Formula.inv e.appArg!
  else atom

elab "ring" : tactic => Tactic.liftMetaFinishingTactic fun goal => do
  let some (type, left, right) := (← instantiateMVars (← goal.getType)).cleanupAnnotations.eq?
    | throwError "not an equation"
  let ((f, g), atoms) := Id.run ((Prod.mk <$> reify left <*> reify right).run #[])
  let atoms := atoms.push left
  let x ← if h : 0 < atoms.size then (RArray.ofArray atoms h).toExpr type id else failure
  goal.assign (mkAppN (mkConst ``identity) ((← field) ++ #[x, f, g, yes, yes]))
macro "quotients" : tactic => `(tactic| ((try simp only [Grind.Field.div_eq_mul_inv]) <;> ring))

/-- Arithmetic in `type`, read without the search for coercions that is slow on long terms. -/
partial def arithmetic (type : Expr) (known : Array Expr) (s : Syntax) : TermElabM Expr :=
  let part (k : Nat) := arithmetic type known s[k]
  let two (k : Nat) := return known[k]!.beta #[← part 0, ← part 2]
  let kind := s.getKind
  if kind == ``«term_+_» then two 0
  else if kind == ``«term_-_» then two 1
  else if kind == ``«term_*_» then two 2
  else if kind == ``«term_/_» then two 3
  else if kind == ``«term_=_» then two 4
  else if kind == ``«term-_» then return known[5]!.beta #[← part 1]
  else if kind == ``«term_⁻¹» then return known[6]!.beta #[← part 0]
  else if kind == ``«term_^_» then return known[7]!.beta #[← part 0, mkNatLit s[2].toNat]
  else if kind == numLitKind then return known[8]!.beta #[mkRawNatLit s.toNat]
  else if kind == ``Parser.Term.paren || kind == ``Parser.Term.typeAscription then part 1
  else if s.isIdent then return (← getLocalDeclFromUserName s.getId).toExpr
  else elabTermEnsuringType s type

/-- The operations of a field, whose instances are thus found once for the whole file. -/
def operations (α : Type) [Grind.Field α] (all : ∀ (_ _ _ _ : α → α → α) (_ : α → α → Prop)
    (_ _ : α → α) (_ : α → Nat → α) (_ : Nat → α), Prop) : Prop :=
  all (· + ·) (· - ·) (· * ·) (· / ·) (· = ·) (- ·) (·⁻¹) (· ^ ·) (OfNat.ofNat ·)

elab "⟪" s:term "⟫" : term => do
  let field ← field
  let all := (← getConstInfo ``operations).value!.beta (field.take 2)
  arithmetic field[0]! all.bindingBody!.getAppArgs s

/-- A proof of the sign of `t`, in which the shape of `t` gives each lemma its arguments. -/
partial def signs (field : Array Expr) (s : Syntax) (t : Expr) : TermElabM Expr := do
  if s.isOfKind ``Parser.Term.paren then return ← signs field s[1] t
  let name := if s.isIdent then s.getId else s[0].getId
  let apply terms := mkAppN (mkConst name) (field ++ terms)
  let proofs := s[1].getArgs.filter (!·.isOfKind ``Parser.Term.hole)
  let step terms := return apply (terms ++ (← (proofs.zip terms).mapM (signs field).uncurry))
  let word := name.toString
  if word.startsWith "Ordered.add_" || word.startsWith "Ordered.mul_" then
    step #[t.appFn!.appArg!, t.appArg!]
  else if word.startsWith "Ordered.weak_" then step #[t]
  else if word == "Ordered.square" then step #[t.appFn!.appArg!]
  else if word == "Ordered.numeral" then return apply #[t.appFn!.appArg!, yes]
  else if word == "Ordered.one" || word == "Ordered.zero" then return apply #[]
  else withSynthesize (elabTerm s none)

elab "signs% " s:term:max : term <= claim => do
  let claim ← instantiateMVars claim
  let t := if claim.isEq then claim.appFn!.appArg! else claim.appArg!
  signs (← field) s t

/- An exponent is a natural number. Lean would find that too, but slowly in a long statement. -/
macro_rules | `($a ^ $k:num) => `($a ^ ($k : Nat))
end Ordered

variable {α : Type} [Lean.Grind.Field α] [LE α] [LT α] [Std.LawfulOrderLT α] [Std.IsLinearOrder α]
  [Lean.Grind.OrderedRing α]
