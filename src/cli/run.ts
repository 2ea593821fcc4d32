/** Runs the command that the arguments name, and turns its failure into an exit code. */
import { CommanderError } from "commander";
import { InputError } from "../errors.js";
import { printable } from "../text.js";
import { buildProgram } from "./program.js";

const program = await buildProgram(process.argv[2]);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof InputError) {
    console.error(`pathlet: ${printable(error.message)}`);
    process.exitCode = 2;
  } else {
    throw error;
  }
}
