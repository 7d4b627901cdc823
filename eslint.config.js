import js from "@eslint/js";
import globals from "globals";

export default [
  {
    ...js.configs.recommended,
    files: ["service/valleysweep/service/_explorer/**/*.js"],
    // The page loads Plotly with a script element of its own.
    languageOptions: { globals: { ...globals.browser, Plotly: "readonly" } },
    // `const { unwanted: _, ...rest } = object` is how a key is left out of a copy.
    rules: { ...js.configs.recommended.rules, "no-unused-vars": ["error", { ignoreRestSiblings: true }] },
  },
  { ...js.configs.recommended, files: ["tests/explorer/unit/*.js"] },
];
