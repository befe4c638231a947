#!/usr/bin/env bash
# Fits a file across a Slurm allocation, with one worker on each node:
#
#   sbatch --nodes 4 --cpus-per-task 16 --mem 60G fit.sbatch links.csv -k 32 -o groups
#
# The arguments are those of `mmsb fit`. Every node must see the working directory. A requeued job goes on from its
# last checkpoint, and so does a new one with the same MMSB_STATE.
#
#   MMSB         the command, if it is not on the path
#   MMSB_STATE   a folder for the token and the coordinator's state [default: .mmsb-slurm-JOB]
#   MMSB_STORE   a folder that every node sees. Files in it pass through no one node [default: the working directory]
#
#SBATCH --job-name=mmsb
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

mmsb=${MMSB:-mmsb}
state=${MMSB_STATE:-$PWD/.mmsb-slurm-$SLURM_JOB_ID}
store=${MMSB_STORE:-$PWD}
# No more workers will come, so a job that has lacked memory for so many seconds is given up.
patience=120

# The token is only ever in a file that its owner alone can read.
mkdir -p "$state"
export MMSB_TOKEN_FILE=$state/token
rm -f "$MMSB_TOKEN_FILE"
(umask 077 && od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$MMSB_TOKEN_FILE")

# What the allocation gives each node. With --mem=0 that is all of its memory.
threads=${SLURM_CPUS_PER_TASK:-}
megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * ${threads:-$SLURM_CPUS_ON_NODE}))}
memory=()
if ((megabytes > 0)); then memory=(--memory "${megabytes}MiB"); fi

children=()
trap 'kill "${children[@]}" 2>/dev/null || true; wait' EXIT

host=$(sinfo --noheader --Node --nodes "$SLURMD_NODENAME" --format %o | sort -u)
log=$state/coordinator.log
: >"$log"
"$mmsb" coordinator --listen "$host:0" --state "$state/coordinator" --store "$store" --log-format json \
  --log-level info "${memory[@]}" 2>>"$log" &
coordinator=$!
children+=("$coordinator")
until address=$(sed -n 's/.*serving jobs.*"address":"\([^"]*\)".*/\1/p' "$log") && [ "$address" ]; do
  kill -0 "$coordinator" 2>/dev/null || { cat "$log" >&2 && exit 1; }
  sleep 0.2
done
export MMSB_COORDINATOR=http://$address

# A worker that is killed is started again. One that is refused, with status 1 or 2, is not.
# shellcheck disable=SC2016
srun --nodes "$SLURM_JOB_NUM_NODES" --ntasks "$SLURM_JOB_NUM_NODES" ${threads:+--cpus-per-task "$threads"} \
  --no-kill --kill-on-bad-exit=0 --wait 0 --cpu-bind none --export ALL bash -c '
    until "$@" --name "$SLURMD_NODENAME" --threads "${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}"; do
      if (($? <= 2)); then exit 1; fi
      sleep 1
    done' worker "$mmsb" worker --log-level "${MMSB_LOG_LEVEL:-warn}" "${memory[@]}" &
workers=$!
children+=("$workers")

# After a requeue the key finds the job again. One that had failed is given another try.
id=$("$mmsb" jobs | awk '$2 == "failed" { print $1 }')
if [ "$id" ]; then "$mmsb" retry "$id"; fi
"$mmsb" fit "$@" --coordinator "$MMSB_COORDINATOR" --key slurm &
client=$!
children+=("$client")

give_up() {
  echo "$1. To go on from the last checkpoint, submit again with MMSB_STATE=$state" >&2
  exit 1
}
short_for=0
while kill -0 "$client" 2>/dev/null; do
  kill -0 "$coordinator" 2>/dev/null || give_up "The coordinator has ended; see $log"
  kill -0 "$workers" 2>/dev/null || give_up "All workers have ended"
  if [[ $("$mmsb" jobs --json) == *'"hindrance": "memory"'* ]]; then short_for=$((short_for + 1)); else short_for=0; fi
  ((short_for < patience)) || give_up "The allocation has too little memory"
  sleep 1
done
wait "$client"

"$mmsb" delete "$("$mmsb" jobs | awk '$2 == "done" { print $1 }')"
kill "$workers" "$coordinator"
wait
rm -r "$state/coordinator" "$log" "$MMSB_TOKEN_FILE"
rmdir "$state" 2>/dev/null || true
