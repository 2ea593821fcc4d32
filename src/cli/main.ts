#!/usr/bin/env node
import { version } from "../version.js";
import { guardStandardStreams } from "./output.js";

guardStandardStreams();

// Scripts ask for the version often, and it needs no library.
if (["--version", "-V"].includes(process.argv[2] ?? "")) process.stdout.write(`${version}\n`);
else await import("./run.js");
