"""Learning rhythm, metre and key from published scores: python -m data_gen.notation"""
