"""The simulator of a `House`.

`network` turns the house into heat capacities and conductances, and `physics` into the record that kernels
read. `boundary` and `exterior` turn weather into the network's inputs. `heat_pump` and `thermostat` are the
plant, `stepping` moves time on, and `building` offers all this to the env.
"""
