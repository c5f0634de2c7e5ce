#!/bin/sh
# Runs sweep.toml at several frequencies, into sweep.out/ in the working directory. Arguments go to each run.
# Starting it again skips what is done.
set -eu
pipeline="$(dirname "$0")/sweep.toml"
network="$PWD/sweep.out/network.zarr"

beamwave generate "$pipeline" --out "$network"
for hertz in 25 50 100; do
    # The store already has its subdivision and material, and a --set with no value removes a key.
    beamwave run "$pipeline" --out "sweep.out/$hertz-hz" \
        --set network.file="$network" --set network.subdivide= --set material= \
        --set "support[0].displacement[2]=1e-4 * sin(2*pi*$hertz*t)^3" "$@"
done
