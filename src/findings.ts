export type Severity = "error" | "warning";

export interface Finding {
  code: FindingCode;
  severity: Severity;
  message: string;
  reference: string;
  uri: string;
}

type Rule = readonly [severity: Severity, reference: string, message: string];

export const rules = {
  "aspa.too-many-providers": [
    "error",
    "ASPA profile §5.5",
    "the AS is left out: too many providers",
  ],
  "fc.too-many-as-numbers": [
    "error",
    "Pathlet limits",
    "the AS is left out: its intents are too large",
  ],
} as const satisfies Record<string, Rule>;

export type FindingCode = keyof typeof rules;

export function finding(code: FindingCode, uri: string, detail?: string): Finding {
  const [severity, reference, text] = rules[code];
  return { code, severity, message: detail ? `${text}: ${detail}` : text, reference, uri };
}
