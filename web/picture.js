// Takes the picture of the page that the README shows. `make picture` calls this.

import { join } from "node:path";
import { launch, open, PROJECT } from "./tests/browser.js";

const browser = await launch();
const { page } = await open(browser, { viewport: { width: 1280, height: 940 } });
await page.locator(".chart").first().hover();
await page.screenshot({ path: join(PROJECT, "docs/images/page.png") });
await browser.close();
