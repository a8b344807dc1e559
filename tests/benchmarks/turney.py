"""Whether instinct replaces learning in Turney's experiment: python tests/benchmarks/turney.py"""

import runpy
from pathlib import Path

if __name__ == "__main__":
    evolve = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "examples" / "turney.py"))["evolve"]
    fitness, strength, correctness = (sum(evolve(600, 0.01, seed=seed) for seed in range(5)) / 5).T
    print(f"Strength starts at {strength[0]:.3f}, dips to {strength.min():.3f} and ends at {strength[-1]:.3f}.")
    print(f"Correctness ends at {correctness[-1]:.3f}, and fitness at {fitness[-1]:.3f}.")
    assert strength.min() < strength[0] - 0.01 < strength[0] + 0.05 < strength[-1]
    assert correctness[-1] > 0.95 and fitness[-1] > 0.4
