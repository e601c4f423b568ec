import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

export default defineConfig({
  files: ["**/*.js", "**/*.ts"],
  extends: [js.configs.recommended, tseslint.configs.strictTypeChecked],
  languageOptions: { parserOptions: { projectService: true } },
  // tsc finds undefined names. The package is CommonJS, so that `require` can load it too.
  rules: { "no-undef": "off", "@typescript-eslint/no-require-imports": "off" },
});
