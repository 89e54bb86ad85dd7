"""The summary, the effect sizes and the paragraphs for a paper."""
