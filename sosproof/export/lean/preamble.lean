/- Written by sosproof, for Lean 4.33 with no library beyond Lean's own. Each claim is a theorem
   at the end of its part, over any ordered field. The theorems before it are ring identities. -/
import Lean.Elab.Tactic.ElabTerm
import Lean.Data.RArray
set_option autoImplicit false
set_option maxRecDepth 100000
set_option maxHeartbeats 0
set_option linter.all false
set_option linter.unusedVariables false
set_option linter.unusedSectionVars false
set_option Elab.async false
