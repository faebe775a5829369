import type { VNode } from "preact";
import { useEffect, useErrorBoundary } from "preact/hooks";
import { useLoad } from "../core/load.js";
import { theme, token } from "../core/preferences.js";
import { usePlace } from "../core/repo.js";
import { route } from "../core/route.js";
import { access, askAccess } from "../core/session.js";
import { Notices } from "../ui/notices.js";
import { Await, Empty, Failure } from "../ui/parts.js";
import { Header } from "./header.js";
import { LoginPage } from "./login.js";
import "./shell.css";
import { REPO_VIEWS, SERVER_VIEWS, type RepoView, type View } from "./views.js";

/** A view that throws shows why, and leaves the rest of the page working. */
function Shown<Props extends object>({ view, props }: { view: View<Props>; props: Props }): VNode {
  const [error] = useErrorBoundary() as [unknown, unknown];
  const loaded = useLoad(async () => ({ Content: await view.load() }), [view]);
  if (error) return <Failure error={error} />;
  return <Await loaded={loaded}>{({ Content }) => <Content {...props} />}</Await>;
}

function RepoPage({ view }: { view: RepoView }): VNode {
  const loaded = usePlace(route.value.params);
  return (
    <>
      <Header place={loaded.value} />
      <main>
        <Await loaded={loaded}>
          {(place) => <Shown key={view.title + place.repo.Root} view={view} props={{ place }} />}
        </Await>
      </main>
    </>
  );
}

function ServerPage({ view }: { view?: View<object> }): VNode {
  return (
    <>
      <Header />
      <main>{view ? <Shown key={view.title} view={view} props={{}} /> : <Empty title="There is no such page" />}</main>
    </>
  );
}

export function App(): VNode {
  const [repoView, serverView] = [REPO_VIEWS.get(route.value.view), SERVER_VIEWS.get(route.value.view)];
  const title = (repoView ?? serverView)?.title;
  useEffect(() => void (document.title = title ? `${title} · labelvault` : "labelvault"), [title]);
  useEffect(() => void (document.documentElement.dataset.theme = theme.value), [theme.value]);
  const current = token.value;
  const asked = useLoad(() => askAccess().then(() => current), [current]);
  const { Required, Public, Bearer } = access.value;
  // The views go while another token is asked about, and so keep nothing of the last one's.
  const page = (): VNode => {
    if (Required && !Public && !Bearer) return <LoginPage />;
    return repoView ? <RepoPage view={repoView} /> : <ServerPage view={serverView} />;
  };
  return (
    <>
      <Await loaded={asked.value === current ? asked : { ...asked, value: undefined }}>{page}</Await>
      <Notices />
    </>
  );
}
