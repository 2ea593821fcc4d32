#!/usr/bin/env node
import { version } from "../version.js";
import { guardStandardStreams } from "./output.js";

// A reload that comes before the settings have been read has nothing to do, and must not end the process.
if (process.argv[2] === "serve") process.on("SIGHUP", () => {});
guardStandardStreams();

// Scripts ask for the version often, and it needs no library.
if (["--version", "-V"].includes(process.argv[2] ?? "")) process.stdout.write(`${version}\n`);
else await import("./run.js");
