- name: hoped for
  odds_ratio: 2
- name: modest
  odds_ratio: 1.6
- name: best end only
  treated: [22, 13, 10, 15, 20, 8, 12]
