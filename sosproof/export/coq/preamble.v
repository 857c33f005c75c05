(* Written by sosproof. Each claim is a Theorem at the end, stated over the reals. Its proof
   runs a certificate through the checker in the module SoS, which is proved sound here, or is
   written out with the lemmas in the module Ordered. *)
From Coq Require Import Reals List FMapPositive.
From Coq Require EnvRing.
Import ListNotations.
Local Open Scope R_scope.

(* f 1 + ... + f n, and that divided by n. *)
Fixpoint sum (n : nat) (f : nat -> R) : R :=
  match n with O => 0 | S m => sum m f + f (S m) end.
Definition average (n : nat) (f : nat -> R) : R := sum n f / INR n.
