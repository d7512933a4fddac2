#!/usr/bin/env bash
# Make the shipped controllers' results, apart from ppo.jsonl (examples/train_ppo.py). It skips what is there.
set -euo pipefail
results=$(dirname "$0")/results

controller() { heatpump-tariff evaluate --suite "$suite" --out "$results/$suite" --name "$1" --about "$2" "${@:3}"; }
tuned() { controller "$1" "$2" --agent "$1" --tuner constrained-ei; }
thermostat="On and off at a set point, with setbacks, hysteresis, pre-heating and a speed."

for suite in standard quick; do
  controller thermostat "$thermostat Tuned in each cell by config." --agent thermostat --tuner config
done

suite=standard
controller baseline "BOPTEST's PI controller." --agent baseline
controller qp-mpc "The publication's QP MPC, hand-tuned as there." --agent qp-mpc
controller tuned-mpc "simplified-mpc, tuned in each cell by config with 50 evaluations." --tuner config
controller tariff-mpc "Tuned in each cell by config with 50 evaluations." --agent tariff-mpc --tuner config
controller miqp-mpc "The publication's MIQP MPC, hand-tuned as there." --agent miqp-mpc --contracts ddd

for suite in whole-homes-quick whole-homes; do
  controller as-installed "A heating curve with a room sensor, while each device looks after itself." --agent as-installed
  controller home-rules "pi, a shared cap on the meter, and the cheapest hours for the devices. One setting for all homes." \
    --agent home-rules
  controller home-manager "home-mpc for the heating and rules for the rest. Not tuned: its defaults, in all homes." \
    --agent home-manager
done

suite=whole-homes
controller hindsight "The lowest score that a search found, knowing the whole month. It proves no bound." \
  --agent hindsight --years 1
controller whole-home-mpc "Every hour, plans rooms, tank, car and battery together in one linear programme, under the month's peak." \
  --agent whole-home-mpc
for seed in 0 1 2; do
  controller ppo-$seed "Stable-Baselines3's PPO with no rule inside, trained with seed $seed for 3.5 million hourly decisions in development homes and years." \
    --agent ppo --set seed=$seed
done
# It needs `pip install emhass==0.18.7`, best in a venv of its own.
controller emhass "EMHASS 0.18.7 plans each hour, on the identified model. One setting for all homes." \
  --agent heatpump_tariff.benchmarks.studies.emhass_agent:Emhass --years 1

# First, so that its search starts from no other entry's schedule, and none is beaten merely by that.
for suite in homes homes-dev; do
  controller hindsight "The cheapest schedule that a search found, knowing the whole month. It proves no bound." \
    --agent hindsight
done

for suite in homes-quick homes-dev homes; do
  controller baseline "BOPTEST's PI controller with its own set points, not tuned." --agent baseline
  tuned thermostat "$thermostat"
  tuned heating-curve "Heats in proportion to the cold outdoors, corrected by the room's temperature."
  controller pi "A PI rule with a cap on the peak. One setting for all homes, chosen on development homes." --agent pi
done

for suite in homes homes-dev; do
  tuned simplified-mpc "The publication's MPC with its four parameters, on a model of each house."
  tuned home-mpc "The MPC that the tuners tune, with a state estimator."
  tuned home-tariff-mpc "An MPC on the bill itself, whose comfort margin adapts during the month."
  for seed in 0 1 2; do
    controller learned-$seed "One policy for all homes, trained on development homes and years with seed $seed." \
      --agent learned --set seed=$seed --context
  done
done
