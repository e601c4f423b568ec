import { defineConfig } from "@playwright/test";

export default defineConfig({
  testMatch: "*.spec.js",
  // Without CHROMIUM, Playwright uses the browser that it has installed.
  use: { launchOptions: { executablePath: process.env.CHROMIUM } },
});
