/** The engine's last payloads, which it does not send again while they hold: its own, and the upstream's. */
import type { PassReport } from "../engine/engine.js";
import { applyPatch } from "../payloads/patch.js";
import { joinPayloads, noPayloads, type Payloads } from "../payloads/payloads.js";

export class SourcePayloads {
  /** The same object for as long as nothing changes. */
  all: Payloads = noPayloads;
  #validated: Payloads = noPayloads;
  #polled: Payloads | undefined;

  takeValidated({ patch, payloads }: PassReport): void {
    const validated = patch ? applyPatch(this.#validated, patch) : payloads;
    if (!validated) return;
    this.#validated = validated;
    this.all = this.withUpstream(validated);
  }

  takePolled({ payloads }: PassReport): void {
    if (!payloads) return;
    this.#polled = payloads;
    this.all = this.withUpstream(this.#validated);
  }

  withUpstream(validated: Payloads): Payloads {
    if (!this.#polled) return validated;
    return validated === noPayloads ? this.#polled : joinPayloads(this.#polled, validated);
  }
}
