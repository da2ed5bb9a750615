"""From the US natality files to the two pools of births behind Table 1."""
