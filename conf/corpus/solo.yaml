# corpus=default, labelled by the phonetic teacher and not by a shipped model.
defaults: [default, readers, _self_]

makam: {folder: corpora/solo_makam, recipe: {teacher: runs/solo_teacher, phonetic: true}}
csd: {folder: corpora/solo_csd, recipe: {teacher: runs/solo_teacher, phonetic: true}}
