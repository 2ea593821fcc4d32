/** Runs the command that the arguments name, and turns its failure into an exit code. */
import { CommanderError } from "commander";
import { InputError } from "../base/errors.js";
import { complain } from "./messages.js";
import { buildProgram } from "./program.js";

const program = await buildProgram(process.argv[2]);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof InputError) {
    complain(error.message);
    process.exitCode = 2;
  } else {
    throw error;
  }
}
