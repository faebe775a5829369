import type { VNode } from "preact";
import { hrefOf, type Params } from "../core/route.js";
import { Label } from "../ui/parts.js";
import "./body-link.css";

/** The id in a text, if that is all that it holds. */
export function bodyIn(text: string | undefined): bigint | undefined {
  const body = /^\s*\d{1,20}\s*$/.test(text ?? "") ? BigInt(text ?? "") : 0n;
  return body > 0n && body < 2n ** 64n ? body : undefined;
}

/** Opens a body in the table of bodies. `params` name the version and the instance. */
export function BodyLink({ body, params }: { body: bigint; params: Params }): VNode {
  return (
    <a class="body-link" href={hrefOf("bodies", { ...params, body: String(body) })}>
      <Label label={body} />
    </a>
  );
}
