/** Logs go to standard error: readable on a terminal, and JSON lines otherwise. */
import { createRequire } from "node:module";
import type Pino from "pino";
import type PinoPretty from "pino-pretty";
import type { Logger } from "../base/log.js";
import { printable } from "../base/text.js";
import type { Settings } from "./settings/schema.js";

const levels = ["debug", "info", "warn", "error"] as const;
type Level = (typeof levels)[number];
type Writer = (level: Level, fields: Record<string, unknown>, message: string) => void;

const require = createRequire(import.meta.url);

function describeFields(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([name, value]) => {
      const bare = typeof value === "string" && /^[^\s"]+$/.test(value);
      return `  ${name}=${bare ? value : JSON.stringify(value)}`;
    })
    .join("");
}

function textLogger(): Writer {
  const { prettyFactory } = require("pino-pretty") as typeof PinoPretty;
  const { isTTY } = process.stderr;
  const pretty = prettyFactory({
    colorize: Boolean(isTTY) && !process.env.NO_COLOR,
    translateTime: "SYS:HH:MM:ss",
    useOnlyCustomProps: false,
  });
  // A progress line may be standing where the log line goes.
  const clearLine = isTTY ? "\r\x1b[K" : "";
  return (level, fields, message) => {
    const msg = printable(message + describeFields(fields));
    process.stderr.write(clearLine + pretty({ level, time: Date.now(), msg }));
  };
}

function jsonLogger(): Writer {
  const pino = require("pino") as typeof Pino;
  const formatters = { level: (level: string) => ({ level }) };
  const options = {
    level: "debug",
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters,
  };
  const logger = pino(options, process.stderr);
  return (level, fields, message) => logger[level](fields, "%s", message);
}

/** The libraries load with the first line: a quiet run does not wait for them. */
export function createLogger({
  logLevel = "info",
  logFormat,
}: Pick<Settings, "logLevel" | "logFormat">): Logger {
  const asText = logFormat === "auto" ? process.stderr.isTTY : logFormat === "text";
  // A log reader that goes away must not take the routers' cache with it.
  process.stderr.on("error", () => {});
  let write: Writer | undefined;
  const method =
    (level: Level): Logger[Level] =>
    (fields, message) => {
      if (levels.indexOf(level) < levels.indexOf(logLevel)) return;
      write ??= asText ? textLogger() : jsonLogger();
      write(level, fields, message);
    };
  return {
    debug: method("debug"),
    info: method("info"),
    warn: method("warn"),
    error: method("error"),
  };
}
