/** V8's defaults suit a browser's tab. These hold for the whole process, so only a command may set them. */
import { setFlagsFromString } from "node:v8";

const forValidation = [
  // The cores are busy already, and threads that wait for each other cost more than they save.
  "--no-parallel-scavenge",
  // After a registry's long manifest, V8 would put every CA's passing data in the old generation.
  "--no-allocation-site-pretenuring",
];

export function tuneForOneRun(): void {
  // In a run of seconds, the optimiser takes a fifth of the CPU. Less inlining wins some of that back.
  const flags = [...forValidation, "--max-inlined-bytecode-size-cumulative=200"];
  for (const flag of flags) setFlagsFromString(flag);
}

export function tuneForServing(): void {
  // By default, a heap grows to twice what is live before it is collected.
  const flags = [...forValidation, "--heap-growing-percent=15"];
  for (const flag of flags) setFlagsFromString(flag);
}
