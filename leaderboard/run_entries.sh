#!/usr/bin/env bash
# Make the shipped results, apart from ppo.jsonl (examples/train_ppo.py). It resumes, and skips what is there.
set -euo pipefail
results=$(dirname "$0")/results

tuner() {
  for suite in standard quick; do
    heatpump-tariff benchmark --suite $suite --out "$results/$suite" --tuners "$1" --about "$2"
  done
}
controller() { heatpump-tariff evaluate --out "$results/standard" --name "$1" --about "$2" "${@:3}"; }

tuner config "CONFIG with fitted Gaussian processes, and our cautious rounds."
tuner config-published "CONFIG with the publication's fixed settings, which were chosen for other ranges."
tuner constrained-ei "Expected improvement times the probability of feasibility, on the models of config."
tuner penalty-bo "scikit-optimize on the bill plus a penalty on violations."
tuner optuna-tpe "Optuna's constrained TPE."
tuner random "Uniform draws."

controller baseline "BOPTEST's PI controller." --agent baseline
controller qp-mpc "The publication's QP MPC, hand-tuned as there." --agent qp-mpc
controller tuned-mpc "simplified-mpc, tuned in each cell by config with 50 evaluations." --tuner config
controller tariff-mpc "Tuned in each cell by config with 50 evaluations." --agent tariff-mpc --tuner config
controller miqp-mpc "The publication's MIQP MPC, hand-tuned as there." --agent miqp-mpc --contracts ddd
