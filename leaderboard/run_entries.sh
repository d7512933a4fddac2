#!/usr/bin/env bash
# Make the tuners' results, the most important first. It resumes, and skips what is there.
# An entry keeps the part that it was begun with. To run it on more cells or seeds, delete its file first.
set -euo pipefail
results=$(dirname "$0")/results

about() {
  case $1 in
    cross-year) echo "Additive models with an offset for each year, and the lowest expected score in a new year." ;;
    trust-region) echo "Constrained expected improvement in a box around the best trial." ;;
    fixed-guess) echo "A control: always the one point that is best on development problems." ;;
    set-point-search) echo "A control: the point of fixed-guess, and then a search of the set point alone." ;;
    coordinate-search) echo "A control: set-point-search, and then one parameter at a time." ;;
    random) echo "Uniform draws." ;;
    constrained-ei) echo "Expected improvement times the probability of feasibility, on the models of config." ;;
    config) echo "CONFIG with fitted Gaussian processes, and our cautious rounds." ;;
    config-plain) echo "CONFIG with fitted Gaussian processes, without our cautious rounds." ;;
    config-published) echo "CONFIG with the publication's fixed settings, which were chosen for other ranges." ;;
    penalty-bo) echo "scikit-optimize on the bill plus a penalty on violations." ;;
    optuna-tpe) echo "Optuna's constrained TPE." ;;
    optuna-gp) echo "Optuna's constrained GPSampler." ;;
    botorch) echo "BoTorch's constrained log expected improvement." ;;
    cma-es) echo "pycma's CMA-ES with its augmented Lagrangian." ;;
    smac) echo "SMAC3's random forest and its race over training years." ;;
    config-noisy) echo "CONFIG with a model of the noise, and our cautious rounds." ;;
    cobyqa) echo "SciPy's COBYQA." ;;
  esac
}

run() { # a suite, its tuners, and any flags
  for tuner in $2; do
    heatpump-tariff benchmark --suite "$1" --out "$results/$1" --tuners "$tuner" --about "$(about "$tuner")" "${@:3}"
  done
}

variant() { # on homes: the entry's name, the tuner with its settings, what it is, and any flags
  heatpump-tariff benchmark --suite homes --out "$results/homes" --tuners "$1=$2" --about "$3" "${@:4}"
}

tuned() { # a tuner, the settings that the study tuner_settings chose, what it is, and any flags
  variant "$1-tuned" "$1(middle=True,$2)" \
    "$3, from the middle of the box, with the best of four settings on development homes." "${@:4}"
}

chosen() { # on whole-homes: a tuner, the settings that the study tuner_settings chose, and its seeds
  heatpump-tariff benchmark --suite whole-homes --out "$results/whole-homes" --tuners "$1=$1($2)" --seeds "$3" \
    --about "$(about "$1") It has the best of four settings on development homes."
}

run whole-homes cross-year
# The controls and cobyqa draw nothing at random, so further seeds would repeat the first.
run whole-homes fixed-guess --seeds 1
chosen coordinate-search margin=0.15,least_gain=0.002 1
chosen set-point-search margin=0.07,years=3 1
chosen trust-region margin=0.15,initial_points=1 1
chosen config-noisy margin=0.1,reach=0.35,beta=0.3,years=3,race=True 1
chosen optuna-tpe margin=0.15,reach=0.35,initial_points=1,priced=True 1
chosen cma-es margin=0.15,step=0.1,ranked=True,population=6 1
chosen cobyqa margin=0.15,radius=0.35 1
chosen random priced=True,reach=0.25,years=3,race=True 1
chosen smac reach=0.35 1

for suite in standard quick; do
  run $suite "config config-published constrained-ei penalty-bo optuna-tpe random fixed-guess"
done
run homes-quick "trust-region fixed-guess random"
for suite in homes homes-dev; do
  run $suite "trust-region fixed-guess random constrained-ei cobyqa cma-es optuna-tpe config config-plain optuna-gp"
done
run homes "set-point-search coordinate-search penalty-bo"
run homes botorch --cells 4 --seeds 1
for control in set-point-search coordinate-search; do
  variant $control-middle "$control(middle=True)" "A control: $control from the middle of the box."
done
tuned config-plain initial_points=2,beta=0.1 "CONFIG without our cautious rounds"
tuned cobyqa radius=0.3 "SciPy's COBYQA"
tuned cma-es step=0.15,ranked=True "pycma's CMA-ES"
tuned optuna-tpe initial_points=2 "Optuna's constrained TPE"
tuned trust-region initial_points=2 "Constrained expected improvement in a box around the best trial"
tuned optuna-gp initial_points=2,deterministic=True "Optuna's constrained GPSampler" --seeds 1

race() { # on whole-homes: the entry's name, its changes to the start, and what it is. No seed changes a race.
  heatpump-tariff benchmark --suite whole-homes --out "$results/whole-homes" --seeds 1 --about "$3" \
    --tuners "$1=fixed-guess(years=3,priced=True,shortlist=[$2])"
}

# As the study shortlist prints them.
defaults="{'margin_k':0.134,'water_c':46.4,'car_early_h':2.14}"
others=""
others+=",{'margin_k':0.134,'comfort_weight':2.96,'solar_discount':0.59,'storage_value':0.802,'start_speed':0.0177,'water_c':46.4,'water_speed':0.3,'car_early_h':0.94}"
others+=",{'margin_k':0.134,'comfort_weight':2.96,'speed_weight':0.0742,'storage_value':0.802,'water_c':46.4,'water_share':0.427,'water_floor_c':13.5,'car_early_h':0.94}"
others+=",{'margin_k':0.134,'speed_weight':2.42,'solar_discount':0.59,'storage_value':0.802,'start_speed':0.0177,'cap_kw':4.32,'reserve_kw':3.31,'water_c':50.6,'water_share':0.427,'car_early_h':0.94}"
others+=",{'margin_k':0.134,'comfort_weight':2.96,'cap_kw':4.32,'water_c':46.4,'water_share':0.427,'water_floor_c':13.5,'water_speed':0.3,'car_early_h':0.94}"
others+=",{'margin_k':0.134,'comfort_weight':2.96,'speed_weight':2.42,'stop_share':0.96,'reserve_kw':3.31,'water_c':46.4,'water_share':0.8,'car_early_h':2.14}"
others+=",{'margin_k':0.134,'solar_discount':0.59,'water_c':46.4,'water_floor_c':13.5,'water_speed':0.3,'car_early_h':2.14}"
race defaults "$defaults" "A control: the start or the agent's defaults, whichever does better in three years."
race shortlist "$defaults$others" "A control: the best in three years of the start and seven fixed settings."
