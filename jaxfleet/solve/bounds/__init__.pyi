from ._prover import Prover as Prover
