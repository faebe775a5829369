import type { VNode } from "preact";
import type { RepoEvent } from "../../client/events.js";
import { BodyLink } from "../bodies/body-link.js";
import type { Params } from "../core/route.js";
import { wordsOf } from "./event-words.js";

/** An event's words, with links to its bodies. */
export function EventText({ event, params }: { event: RepoEvent; params: Params }): VNode {
  return (
    <>
      {wordsOf(event).map((word, index) =>
        typeof word === "string" ? word : <BodyLink key={index} body={word} params={params} />,
      )}
    </>
  );
}
