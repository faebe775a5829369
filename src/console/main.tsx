import { render } from "preact";
import { App } from "./shell/app.js";
import "./style/base.css";

render(<App />, document.getElementById("console") as HTMLElement);
